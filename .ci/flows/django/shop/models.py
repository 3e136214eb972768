from django.db import models


class Tag(models.Model):
    name = models.SlugField(unique=True)


class Product(models.Model):
    owner = models.ForeignKey("auth.User", on_delete=models.CASCADE)
    title = models.CharField(max_length=200)
    price = models.DecimalField(max_digits=8, decimal_places=2)
    stock = models.PositiveIntegerField(default=5)
    details = models.JSONField(null=True)
    added = models.DateTimeField(null=True)
    tags = models.ManyToManyField(Tag)

    class Meta:
        unique_together = [("owner", "title")]
        indexes = [models.Index(fields=["-price"], name="by_price")]
