from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("shop", "0001_initial")]
    operations = [
        migrations.RenameModel("Item", "Product"),
        migrations.RenameField("Product", "name", "title"),
        migrations.AlterField("Product", "title", models.CharField(max_length=200)),
        migrations.AlterField("Product", "price", models.DecimalField(max_digits=8, decimal_places=2, default=0), False),
        migrations.AlterField("Product", "id", models.BigAutoField(primary_key=True)),
        migrations.AlterField("Tag", "id", models.BigAutoField(primary_key=True)),
        migrations.RemoveField("Product", "legacy"),
        migrations.AddField("Product", "stock", models.PositiveIntegerField(default=5)),
        migrations.AddField("Product", "details", models.JSONField(null=True)),
        migrations.AddField("Product", "added", models.DateTimeField(null=True)),
        migrations.AlterUniqueTogether("Product", {("owner", "title")}),
        migrations.AddIndex("Product", models.Index(fields=["-price"], name="by_price")),
    ]
