"""Sends the same seeded random statements to incll and to MariaDB, and compares the answers.

Usage: queries.py MARIADB_SOCKET [FIRST_SEED [SEEDS]]

The statements are the ordinary kind in which a planner goes wrong: outer joins,
subqueries, derived tables, set operations and windows, over NULLs and text that
differs in case.
"""

import decimal
import os
import random
import sys

import pymysql

STATEMENTS_PER_SEED = 1000
# Each table has its own indexes, length of text and scale.
TABLES = {
    "a": ("", 9, 2),
    "b": (", KEY (x), KEY (s)", 10, 2),
    "c": (", KEY (x, y), KEY (d)", 9, 2),
    "e": (", KEY (y)", 9, 3),
}


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.aliases = 0

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, p):
        return self.random.random() < p

    def small(self):
        return self.random.randint(1, 4)

    def text(self):
        return "'" + self.pick(*"aAbBc") + "'"

    def alias(self):
        self.aliases += 1
        return f"t{self.aliases}"

    def integer(self, scope):
        return self.pick(*scope) + "." + self.pick("id", "x", "y")

    def set_up(self):
        for table, (keys, length, scale) in TABLES.items():
            yield f"""CREATE TABLE {table} (id INT PRIMARY KEY, x INT, y INT NOT NULL,
                s VARCHAR({length}), d DECIMAL(6, {scale}), t DATETIME{keys})"""
            for row in range(1, self.random.randint(5, 9)):
                x, s = self.pick("NULL", 1, 2, 3, 4), self.pick("NULL", self.text(), self.text())
                d, t = self.pick("NULL", 1.5, 1.49, 2, 3.25), f"'2024-01-0{self.small()} {self.pick(0, 10)}:00:00'"
                yield f"INSERT INTO {table} VALUES ({row}, {x}, {self.small()}, {s}, {d}, {t})"

    def condition(self, scope, nested=False):
        if nested and self.chance(0.35):
            return self.subquery_condition(scope)
        n, table = self.integer(scope), self.pick(*scope)
        op, negate = self.pick("=", "=", "<", ">", "<>", ">=", "<="), self.pick("", "NOT ")
        # MariaDB itself rounds a fraction that it looks up in an index for equality.
        fractions = [] if op == "=" else [1.495, "'1.495'", "1.495e0", f"{n} * 0.4985"]
        return self.pick(
            lambda: f"{n} {op} {self.small()}",
            lambda: f"{n} {op} {self.integer(scope)}",
            lambda: f"{n} IS {negate}NULL",
            lambda: f"{n} {negate}IN ({self.small()}, {self.pick(1, 2, 3, 'NULL')})",
            lambda: f"{n} BETWEEN {self.pick(1, 2)} AND {self.pick(2, 3, 4)}",
            lambda: f"COALESCE({n}, 0) {op} {self.small() - 1}",
            lambda: f"{table}.s {op} {self.text()}",
            lambda: f"{table}.d {op} {self.pick(1.5, 2, 3.25, *fractions)}",
            lambda: f"{table}.t {op} '2024-01-0{self.small()}'",
            lambda: f"({self.condition(scope, nested)} OR {self.condition(scope)})",
        )()

    def subquery_condition(self, scope):
        inner = [self.alias()]
        link = f"{self.integer(inner)} = {self.integer(scope)}"
        where = self.pick("TRUE", self.condition(inner, True), link, f"{link} AND {self.condition(inner + scope)}")
        source = f"FROM {self.pick(*TABLES)} {inner[0]} WHERE {where}"
        n, m, negate = self.integer(scope), self.integer(inner), self.pick("", "NOT ")
        return self.pick(
            f"{negate}EXISTS (SELECT 1 {source})",
            f"{negate}EXISTS (SELECT 1 {source})",
            f"{n} {negate}IN (SELECT {m} {source})",
            f"{n} {negate}IN (SELECT MAX({m}) {source} GROUP BY {self.integer(inner)})",
            f"({n}, {self.integer(scope)}) IN (SELECT {m}, {self.integer(inner)} {source}) IS TRUE",
            f"{self.pick(*scope)}.s {negate}IN (SELECT {inner[0]}.s {source})",
            f"{n} {self.pick('=', '<')} (SELECT {m} FROM {self.pick(*TABLES)} {inner[0]} WHERE {inner[0]}.id = {self.small()})",
            f"{n} {self.pick('=', '<', '<>', '>=')} (SELECT {self.pick('MAX', 'MIN', 'COUNT')}({m}) {source})",
        )

    def table(self):
        table = self.pick(*TABLES)
        if self.chance(0.75):
            return table
        return self.pick(
            f"(SELECT * FROM {table} WHERE {self.condition([table])})",
            f"(SELECT * FROM {table} ORDER BY y, id LIMIT 3)",
            f"(SELECT MIN(id) id, x, COUNT(*) y, MAX(s) s, MAX(d) d, MIN(t) t FROM {table} GROUP BY x)",
        )

    def source(self):
        """Returns the aliases, and a FROM clause with its WHERE."""
        scope = [self.alias()]
        text = f"FROM {self.table()} {scope[0]}"
        for _ in range(self.pick(0, 0, 1, 1, 1, 2, 2, 3)):
            new = self.alias()
            on = f"{new}.s = {self.pick(*scope)}.s" if self.chance(0.15) else f"{self.integer([new])} = {self.integer(scope)}"
            scope.append(new)
            if self.chance(0.35):
                on += " AND " + self.pick(self.condition(scope), self.condition(scope), f"{new}.s = {scope[0]}.s")
            text += f" {self.pick('', '', '', 'LEFT', 'LEFT', 'RIGHT')} JOIN {self.table()} {new} ON {on}"
        conditions = [self.condition(scope, True) for _ in range(self.pick(0, 1, 1, 2))]
        return scope, text + (" WHERE " + " AND ".join(conditions) if conditions else "")

    def window(self, scope):
        n, first = self.integer(scope), scope[0]
        function = self.pick("RANK()", "DENSE_RANK()", f"SUM({n})", "COUNT(*)", f"AVG({first}.d)", f"MAX({n})", f"MIN({first}.s)")
        keys = [self.pick(self.integer(scope), first + ".d") + self.pick("", " DESC") for _ in range(self.pick(1, 1, 2))]
        frames = ["", "", "RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING"]
        frames += ["RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING"] * (len(keys) == 1)
        partition = self.pick("", "PARTITION BY " + self.integer(scope), f"PARTITION BY {first}.s")
        return f"{function} OVER ({partition} ORDER BY {', '.join(keys)} {'' if 'RANK' in function else self.pick(*frames)})"

    def set_operation(self, scope, source):
        others, other_source = self.source()
        column, verb = self.pick("x", "s", "id"), self.pick("UNION", "UNION", "UNION ALL", "EXCEPT", "INTERSECT")
        return f"SELECT {scope[0]}.{column} v {source} {verb} SELECT {others[0]}.{column} {other_source} ORDER BY v"

    def statement(self):
        """Returns a statement, and whether it settles the order of its rows."""
        self.aliases = 0
        scope, source = self.source()
        n, m, inner = self.integer(scope), self.integer(scope), self.alias()
        ids, group = ", ".join(t + ".id" for t in scope), self.pick(n, scope[-1] + ".s")
        direction, limit = self.pick("", " DESC"), self.pick("", " LIMIT 3", " LIMIT 2 OFFSET 1")
        totals = f"COUNT(*), SUM({m}), MAX({scope[0]}.d), COUNT(DISTINCT {m})"
        table = self.pick(*TABLES)
        return self.pick(
            lambda: (f"SELECT {ids} {source}", False),
            lambda: (f"SELECT {ids}, {self.condition(scope, True)} {source}", False),
            lambda: (f"SELECT DISTINCT {n}, {scope[-1]}.s {source}", False),
            lambda: (f"SELECT COUNT(*), MIN({n}), AVG({m}) {source}", False),
            lambda: (f"SELECT {group}, {totals} {source} GROUP BY {group} HAVING COUNT(*) > {self.pick(0, 1)} ORDER BY {group}{direction}{limit}", True),
            lambda: (f"SELECT {ids} {source} ORDER BY {n}{direction}, {ids}{limit}", True),
            lambda: (f"SELECT {ids}, (SELECT COUNT(*) FROM {table} {inner} WHERE {self.integer([inner])} = {n}) {source}", False),
            lambda: (f"SELECT {scope[0]}.id, {self.window(scope)} {source}", False),
            lambda: (self.set_operation(scope, source) + direction + limit, True),
            lambda: (f"UPDATE {table} SET y = y + 10 WHERE {self.condition([table], True)}", False),
            lambda: (f"DELETE FROM {table} WHERE {self.condition([table], True)}", False),
        )()


def show(value):
    """Spells alike what may differ: the type of a number, and which of two equal texts stands for both."""
    if isinstance(value, (int, float, decimal.Decimal)):
        return f"{value:.4f}".rstrip("0").rstrip(".")
    return str(value).lower()


def answer(connection, statement, ordered):
    with connection.cursor() as cursor:
        try:
            changed = cursor.execute(statement)
            rows = ["|".join(map(show, row)) for row in cursor.fetchall()]
        except pymysql.MySQLError as error:
            return error
        finally:
            connection.rollback()
    return changed, rows if ordered else sorted(rows)


def compare(servers, seed):
    """Returns the number of statements compared, and those whose answers differ."""
    generator = Generator(seed)
    set_up = ["DROP DATABASE IF EXISTS queries", "CREATE DATABASE queries COLLATE utf8mb4_general_ci", "USE queries"]
    for statement in set_up + list(generator.set_up()) + ["COMMIT"]:
        for server in servers:
            server.cursor().execute(statement)
    compared, differences = 0, []
    for _ in range(STATEMENTS_PER_SEED):
        statement, ordered = generator.statement()
        ours, theirs = (answer(server, statement, ordered) for server in servers)
        if not isinstance(theirs, Exception):
            compared += 1
            if ours != theirs:
                differences.append(f"seed {seed}: {statement}\n  incll:   {ours}\n  MariaDB: {theirs}")
    return compared, differences


def main(socket, first="1", count="10"):
    servers = [
        pymysql.connect(host="127.0.0.1", port=int(os.environ["DB_PORT"]), user="root", password=os.environ["DB_PASSWORD"]),
        pymysql.connect(unix_socket=socket, user="root"),
    ]
    seeds = range(int(first), int(first) + int(count))
    results = [compare(servers, seed) for seed in seeds]
    compared = sum(n for n, _ in results)
    differences = sorted((d for _, found in results for d in found), key=len)
    print(*differences[:20], f"seeds {seeds[0]} to {seeds[-1]}: {len(differences)} of {compared} answers differ", sep="\n")
    if differences or compared < len(seeds) * STATEMENTS_PER_SEED * 0.9:
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
