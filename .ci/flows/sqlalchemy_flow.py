"""PyMySQL, alone and under SQLAlchemy: create, reflect, migrate, write, query, transact."""

import datetime
import decimal
import os
import unittest

import pymysql
import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import mysql

PORT = int(os.environ["DB_PORT"])
PASSWORD = os.environ["DB_PASSWORD"]
WHEN = datetime.datetime(2024, 2, 29, 13, 14, 15, 123456)

Base = orm.declarative_base()


class Author(Base):
    __tablename__ = "author"
    __table_args__ = {"mysql_engine": "InnoDB", "comment": "who's who"}
    id = sa.Column(sa.Integer, primary_key=True)
    name = sa.Column(sa.String(80), nullable=False, unique=True)
    active = sa.Column(sa.Boolean, nullable=False, server_default=sa.true())
    profile = sa.Column(sa.JSON)
    books = orm.relationship("Book", back_populates="author", passive_deletes="all")


class Book(Base):
    __tablename__ = "book"
    id = sa.Column(sa.BigInteger, primary_key=True)
    author_id = sa.Column(sa.ForeignKey("author.id", ondelete="CASCADE"), nullable=False)
    title = sa.Column(sa.String(200), index=True)
    price = sa.Column(sa.Numeric(10, 2), sa.CheckConstraint("price >= 0"))
    state = sa.Column(sa.Enum("draft", "sold"), server_default="draft")
    cover = sa.Column(sa.LargeBinary)
    printed = sa.Column(mysql.DATETIME(fsp=6))
    added = sa.Column(sa.DateTime, server_default=sa.func.now())
    author = orm.relationship(Author, back_populates="books")


def connect(**options):
    return pymysql.connect(host="127.0.0.1", port=PORT, user="root", password=PASSWORD, **options)


class Flow(unittest.TestCase):
    def setUp(self):
        with connect() as conn, conn.cursor() as cur:
            cur.execute("DROP DATABASE IF EXISTS alchemy")
            cur.execute("CREATE DATABASE alchemy CHARACTER SET utf8mb4")
        self.engine = sa.create_engine(
            "mysql+pymysql://", creator=lambda: connect(database="alchemy", client_flag=2), future=True
        )
        self.addCleanup(self.engine.dispose)
        Base.metadata.create_all(self.engine)
        with self.session() as s, s.begin():
            zoe = Author(name="Zoë 🖋", profile={"tags": ["a", "b"], "born": 1970})
            zoe.books = [
                Book(title="First", price=decimal.Decimal("9.50"), cover=bytes(range(256)), printed=WHEN),
                Book(title="Second's", price=decimal.Decimal("20.25")),
            ]
            s.add_all([zoe, Author(name="Al")])

    def session(self):
        return orm.Session(self.engine, future=True)

    def test_values_come_back(self):
        with self.session() as s:
            book = s.scalars(sa.select(Book).filter_by(title="first")).one()
            self.assertEqual(
                (book.price, book.cover, book.printed, book.state),
                (decimal.Decimal("9.50"), bytes(range(256)), WHEN, "draft"),
            )
            self.assertIsNotNone(book.added)
            self.assertEqual((book.author.name, book.author.active), ("Zoë 🖋", True))
            self.assertEqual(book.author.profile, {"tags": ["a", "b"], "born": 1970})

    def test_queries(self):
        with self.session() as s:
            totals = sa.select(Author.name, sa.func.count(Book.id), sa.func.sum(Book.price))
            totals = totals.outerjoin(Book).group_by(Author.name).order_by(Author.name)
            self.assertEqual(s.execute(totals).all(), [("Al", 0, None), ("Zoë 🖋", 2, decimal.Decimal("29.75"))])
            names = sa.select(Author.name)
            self.assertEqual(s.scalars(names.where(~Author.books.any())).all(), ["Al"])
            self.assertEqual(s.scalars(names.where(Author.profile["born"].as_integer() == 1970)).all(), ["Zoë 🖋"])
            page = sa.select(Book.title).order_by(Book.price.desc()).limit(1).offset(1)
            self.assertEqual(s.scalars(page).all(), ["First"])

    def test_reflect_and_migrate(self):
        Base.metadata.create_all(self.engine)
        with self.engine.begin() as conn:
            conn.exec_driver_sql("ALTER TABLE book ADD COLUMN pages INT NOT NULL DEFAULT 100, ADD INDEX by_pages (pages)")
            conn.exec_driver_sql("ALTER TABLE book CHANGE title heading VARCHAR(300)")
        found = sa.inspect(self.engine)
        self.assertEqual(found.get_table_names(), ["author", "book"])
        self.assertFalse(found.has_table("missing"))
        columns = {c["name"]: c for c in found.get_columns("book")}
        self.assertEqual((columns["heading"]["type"].length, columns["pages"]["nullable"]), (300, False))
        self.assertTrue(columns["id"]["autoincrement"])
        self.assertEqual(found.get_pk_constraint("book")["constrained_columns"], ["id"])
        (key,) = found.get_foreign_keys("book")
        self.assertEqual((key["referred_table"], key["options"]), ("author", {"ondelete": "CASCADE"}))
        self.assertIn(["pages"], [i["column_names"] for i in found.get_indexes("book")])
        self.assertEqual(found.get_table_comment("author"), {"text": "who's who"})
        with self.engine.connect() as conn:
            rows = conn.exec_driver_sql("SELECT heading, pages FROM book ORDER BY id").all()
        self.assertEqual(rows, [("First", 100), ("Second's", 100)])
        Base.metadata.drop_all(self.engine)
        self.assertEqual(sa.inspect(self.engine).get_table_names(), [])

    def test_constraints_and_upsert(self):
        for row, number in [(Author(name="AL"), 1062), (Book(author_id=999), 1452)]:
            with self.session() as s, self.assertRaises(sa.exc.IntegrityError) as caught:
                s.add(row)
                s.flush()
            self.assertEqual(caught.exception.orig.args[0], number)
        with self.session() as s, s.begin():
            insert = mysql.insert(Author).values(name="Al", active=False)
            self.assertEqual(s.execute(insert.on_duplicate_key_update(active=insert.inserted.active)).rowcount, 2)
            self.assertEqual(s.execute(sa.delete(Author).where(Author.active == sa.true())).rowcount, 1)
            self.assertEqual(s.scalar(sa.select(sa.func.count(Book.id))), 0)

    def test_transactions(self):
        names = sa.select(Author.name).order_by(Author.name)
        with self.session() as writer, self.session() as reader:
            writer.add(Author(name="Bea"))
            with self.assertRaises(ZeroDivisionError), writer.begin_nested():
                writer.add(Author(name="Cy"))
                writer.flush()
                raise ZeroDivisionError
            self.assertEqual(reader.scalars(names).all(), ["Al", "Zoë 🖋"])
            writer.commit()
            self.assertEqual(reader.scalars(names).all(), ["Al", "Zoë 🖋"])
            reader.rollback()
            self.assertEqual(reader.scalars(names).all(), ["Al", "Bea", "Zoë 🖋"])

            job = sa.select(Book.id).order_by(Book.id).limit(1).with_for_update(skip_locked=True)
            self.assertEqual((writer.scalar(job), reader.scalar(job)), (1, 2))

    def test_pymysql_alone(self):
        with connect(database="alchemy") as conn:
            with conn.cursor() as cur:
                rows = [(f"n{i}",) for i in range(1000)]
                self.assertEqual(cur.executemany("INSERT INTO author (name) VALUES (%s)", rows), 1000)
                self.assertEqual(cur.lastrowid, 3)
                conn.commit()
                cur.execute("CREATE PROCEDURE twice(INOUT n INT) BEGIN SET n = n * 2; SELECT n; END")
                cur.callproc("twice", (21,))
                self.assertEqual(cur.fetchall(), ((42,),))
            with conn.cursor(pymysql.cursors.SSCursor) as cur:
                cur.execute("SELECT id FROM author")
                self.assertEqual(sum(1 for _ in cur), 1002)
            conn.ping(reconnect=False)


if __name__ == "__main__":
    unittest.main()
