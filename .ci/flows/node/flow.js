// The mysql2 client, in text and prepared form: create, migrate, write, query, transact.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import mysql from "mysql2/promise";

const server = {
  host: "127.0.0.1",
  port: Number(process.env.DB_PORT),
  user: "root",
  password: process.env.DB_PASSWORD,
  timezone: "Z",
  supportBigNumbers: true,
};
let pool;

before(async () => {
  const conn = await mysql.createConnection({ ...server, multipleStatements: true });
  await conn.query(`
    DROP DATABASE IF EXISTS node; CREATE DATABASE node CHARACTER SET utf8mb4; USE node;
    CREATE TABLE account (
      id INT UNSIGNED AUTO_INCREMENT PRIMARY KEY,
      name VARCHAR(40) NOT NULL UNIQUE,
      balance DECIMAL(12,2) NOT NULL DEFAULT 0
    ) ENGINE=InnoDB;
    ALTER TABLE account ADD big BIGINT, ADD seen DATETIME(3), ADD photo BLOB, ADD ratio DOUBLE, ADD prefs JSON;
    CREATE INDEX by_balance ON account (balance)`);
  await conn.end();
  pool = mysql.createPool({ ...server, database: "node", connectionLimit: 8 });
});
after(() => pool.end());

for (const method of ["query", "execute"]) {
  test(`${method}: values come back`, async () => {
    const row = {
      name: `${method} it's 🖋`,
      balance: "12.30",
      big: "9223372036854775807",
      seen: new Date("2024-02-29T13:14:15.123Z"),
      photo: Buffer.from([0, 39, 92, 255]),
      ratio: 0.1,
      prefs: null,
    };
    const columns = Object.keys(row).join();
    const [ok] = await pool[method](`INSERT INTO account (${columns}) VALUES (?,?,?,?,?,?,?)`, Object.values(row));
    const [rows] = await pool[method](`SELECT ${columns} FROM account WHERE id = ?`, [ok.insertId]);
    assert.deepEqual(rows, [row]);

    await pool[method]("UPDATE account SET prefs = ? WHERE id = ?", ['{"a": [1, 2]}', ok.insertId]);
    const [found] = await pool[method]("SELECT COUNT(*) n FROM account WHERE id = ? AND JSON_LENGTH(prefs, '$.a') = 2", [ok.insertId]);
    assert.deepEqual(found, [{ n: 1 }]);
    await assert.rejects(pool[method]("INSERT INTO account (name) VALUES (?)", [row.name]), {
      code: "ER_DUP_ENTRY",
      sqlState: "23000",
    });
    await assert.rejects(pool[method]("SELECT * FROM missing"), { code: "ER_NO_SUCH_TABLE" });
  });
}

test("bulk insert, counts and pages", async () => {
  const rows = Array.from({ length: 500 }, (_, i) => [`bulk${i}`, 1000 + i]);
  const [inserted] = await pool.query("INSERT INTO account (name, balance) VALUES ?", [rows]);
  assert.equal(inserted.affectedRows, 500);
  const [updated] = await pool.query("UPDATE account SET balance = 1001 WHERE name IN (?)", [["bulk0", "bulk1"]]);
  assert.deepEqual([updated.affectedRows, updated.changedRows], [2, 1]);
  const [page] = await pool.query("SELECT name FROM account ORDER BY balance DESC LIMIT ? OFFSET ?", [2, 1]);
  assert.deepEqual(page, [{ name: "bulk498" }, { name: "bulk497" }]);
});

test("concurrent transactions lose no update", async () => {
  const [{ insertId: id }] = await pool.query("INSERT INTO account (name) VALUES ('shared')");
  const deposit = async (_, i) => {
    const conn = await pool.getConnection();
    try {
      await conn.beginTransaction();
      const [[{ balance }]] = await conn.execute("SELECT balance FROM account WHERE id = ? FOR UPDATE", [id]);
      await conn.execute("UPDATE account SET balance = ? WHERE id = ?", [Number(balance) + 1, id]);
      await (i % 4 === 0 ? conn.rollback() : conn.commit());
    } finally {
      conn.release();
    }
  };
  await Promise.all(Array.from({ length: 80 }, deposit));
  const [rows] = await pool.execute("SELECT balance FROM account WHERE id = ?", [id]);
  assert.deepEqual(rows, [{ balance: "60.00" }]);
});
