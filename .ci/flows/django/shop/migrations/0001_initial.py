from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("auth", "0012_alter_user_first_name_max_length")]
    operations = [
        migrations.CreateModel(
            "Item",
            [
                ("id", models.AutoField(primary_key=True)),
                ("owner", models.ForeignKey("auth.User", on_delete=models.CASCADE)),
                ("name", models.CharField(max_length=50, db_index=True)),
                ("price", models.IntegerField(null=True)),
                ("legacy", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            "Tag", [("id", models.AutoField(primary_key=True)), ("name", models.SlugField(unique=True))]
        ),
        migrations.AddField("Item", "tags", models.ManyToManyField("shop.Tag")),
    ]
