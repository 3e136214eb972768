"""Django over mysqlclient: migrate its own apps and ours, use the ORM, migrate back."""

import datetime
import io
import os
import unittest
from decimal import Decimal

import django
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.db.models import Avg, Count, Exists, F, OuterRef, Sum
from django.db.models.functions import TruncMonth

os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
django.setup()

# Models can be imported only once Django is set up.
from django.contrib.auth import authenticate
from django.contrib.auth.models import Permission, User
from django.contrib.sessions.backends.db import SessionStore
from shop.models import Product, Tag

WHEN = datetime.datetime(2024, 2, 29, 13, 14, 15, 123456, datetime.timezone.utc)


class Flow(unittest.TestCase):
    def test_flow(self):
        for step in (self.migrate, self.write, self.query, self.transact, self.inspect, self.unmigrate):
            step()

    def migrate(self):
        call_command("migrate", "shop", "0001", verbosity=0)
        self.user = User.objects.create_user("zoë", password="secret")
        with connection.cursor() as cur:
            cur.execute("INSERT INTO shop_item (owner_id, name, legacy) VALUES (%s, 'Old', 1)", [self.user.id])
        call_command("migrate", verbosity=0)
        self.assertEqual(list(Product.objects.values_list("title", "price", "stock")), [("Old", 0, 5)])

    def write(self):
        self.assertEqual(authenticate(username="zoë", password="secret"), self.user)
        self.user.user_permissions.add(Permission.objects.get(codename="add_product"))
        self.assertTrue(User.objects.get().has_perm("shop.add_product"))
        session = SessionStore()
        session["cart"] = [1]
        session.save()
        self.assertEqual(SessionStore(session.session_key)["cart"], [1])

        Product.objects.bulk_create(
            Product(owner=self.user, title=f"Pen {i} 🖋", price=Decimal(i) / 4, details={"size": i}, added=WHEN)
            for i in range(1, 101)
        )
        tag, created = Tag.objects.get_or_create(name="cheap")
        self.assertTrue(created)
        tag.product_set.add(*Product.objects.filter(price__lte=1))
        self.assertEqual(Product.objects.filter(tags=tag).update(stock=F("stock") + 1), 5)
        some = list(Product.objects.order_by("-price")[:2])
        for product in some:
            product.stock = 0
        Product.objects.bulk_update(some, ["stock"])

    def query(self):
        products = Product.objects
        self.assertEqual(products.aggregate(n=Sum("stock"), p=Avg("price")), {"n": 500, "p": Decimal("12.5")})
        self.assertEqual(products.get(details__size=7).added, WHEN)
        self.assertEqual(products.filter(details__has_key="size").count(), 100)
        self.assertEqual(products.filter(title__icontains="PEN 1").count(), 12)
        self.assertEqual(products.filter(title__contains="PEN").count(), 0)
        self.assertEqual(products.filter(title__startswith="Pen 1").count(), 12)
        self.assertEqual(products.filter(title__iregex="^pen 9 ").count(), 1)
        self.assertEqual(products.filter(added__year=2024, added__month=2, added__date=WHEN.date()).count(), 100)
        months = products.exclude(added=None).values_list(TruncMonth("added")).annotate(Count("id"))
        self.assertEqual(list(months), [(datetime.datetime(2024, 2, 1, tzinfo=datetime.timezone.utc), 100)])
        self.assertEqual(Tag.objects.annotate(n=Count("product")).get().n, 5)
        self.assertTrue(User.objects.filter(Exists(products.filter(owner=OuterRef("pk"), stock=0))).exists())

    def transact(self):
        with transaction.atomic():
            old = Product.objects.select_for_update().get(title="Old")
            old.stock = 42
            old.save()
            with self.assertRaises(IntegrityError), transaction.atomic():
                Tag.objects.create(name="lost")
                Product.objects.create(owner=self.user, title="Old", price=1)
        self.assertEqual((Product.objects.get(title="Old").stock, Tag.objects.count()), (42, 1))
        self.assertEqual(self.user.delete()[1]["shop.Product"], 101)

    def inspect(self):
        out = io.StringIO()
        call_command("inspectdb", "shop_product", stdout=out)
        for line in ("title = models.CharField(max_length=200", "owner = models.ForeignKey(", "unique_together"):
            self.assertIn(line, out.getvalue())

    def unmigrate(self):
        call_command("flush", interactive=False, verbosity=0)
        self.assertEqual(Tag.objects.count(), 0)
        for app in ("shop", "sessions", "sites", "contenttypes"):
            call_command("migrate", app, "zero", verbosity=0)
        self.assertEqual(connection.introspection.table_names(), ["django_migrations"])


if __name__ == "__main__":
    unittest.main()
