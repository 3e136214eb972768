import java.math.BigDecimal;
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.SQLIntegrityConstraintViolationException;
import java.sql.Savepoint;
import java.sql.Statement;
import java.time.LocalDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** MariaDB Connector/J, with client- and server-side prepared statements: create, migrate, write, query, transact. */
public class Flow {
    static final LocalDateTime WHEN = LocalDateTime.of(2024, 2, 29, 13, 14, 15, 123456000);
    static final byte[] BYTES = {0, 39, 92, -1};

    public static void main(String[] args) throws SQLException {
        for (String options : List.of("useServerPrepStmts=false", "useServerPrepStmts=true")) {
            try (Connection c = connect("", options); Statement s = c.createStatement()) {
                s.execute("DROP DATABASE IF EXISTS jdbc");
                s.execute("CREATE DATABASE jdbc CHARACTER SET utf8mb4");
            }
            try (Connection c = connect("jdbc", options); Connection other = connect("jdbc", options)) {
                migrate(c);
                describe(c.getMetaData());
                write(c);
                transact(c, other);
            }
            System.out.println("ok " + options);
        }
    }

    static Connection connect(String database, String options) throws SQLException {
        String url = "jdbc:mariadb://127.0.0.1:" + System.getenv("DB_PORT") + "/" + database + "?" + options;
        return DriverManager.getConnection(url, "root", System.getenv("DB_PASSWORD"));
    }

    static void migrate(Connection c) throws SQLException {
        try (Statement s = c.createStatement()) {
            s.execute("CREATE TABLE customer (id BIGINT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(40) NOT NULL UNIQUE)");
            s.execute("CREATE TABLE invoice (id INT PRIMARY KEY, customer BIGINT, total DECIMAL(10,2))");
            s.execute("ALTER TABLE invoice ADD sent DATETIME(6), ADD scan BLOB, ADD paid BOOLEAN");
            s.execute("ALTER TABLE invoice ADD CONSTRAINT billed FOREIGN KEY (customer) REFERENCES customer (id)");
        }
    }

    static void describe(DatabaseMetaData meta) throws SQLException {
        equal(List.of("customer", "invoice"), column(meta.getTables("jdbc", null, "%", new String[] {"TABLE"}), "TABLE_NAME"));
        equal(List.of("BIGINT", "VARCHAR"), column(meta.getColumns("jdbc", null, "customer", "%"), "TYPE_NAME"));
        equal(List.of("YES", "NO"), column(meta.getColumns("jdbc", null, "customer", "%"), "IS_AUTOINCREMENT"));
        equal(List.of("id"), column(meta.getPrimaryKeys("jdbc", null, "invoice"), "COLUMN_NAME"));
        equal(List.of("billed"), column(meta.getImportedKeys("jdbc", null, "invoice"), "FK_NAME"));
        equal(List.of("invoice"), column(meta.getExportedKeys("jdbc", null, "customer"), "FKTABLE_NAME"));
        equal(true, column(meta.getIndexInfo("jdbc", null, "customer", true, false), "COLUMN_NAME").contains("name"));
    }

    static void write(Connection c) throws SQLException {
        String name = "Zo\u00eb's \ud83d\udd8b";
        try (PreparedStatement p = c.prepareStatement("INSERT INTO customer (name) VALUES (?)", Statement.RETURN_GENERATED_KEYS)) {
            p.setString(1, name);
            equal(1, p.executeUpdate());
            equal(List.of("1"), column(p.getGeneratedKeys(), "insert_id"));
            try {
                p.executeUpdate();
                throw new AssertionError("a duplicate was accepted");
            } catch (SQLIntegrityConstraintViolationException e) {
                equal(1062, e.getErrorCode());
            }
        }
        try (PreparedStatement p = c.prepareStatement("INSERT INTO invoice VALUES (?, 1, ?, ?, ?, ?)")) {
            for (int i = 1; i <= 200; i++) {
                p.setInt(1, i);
                p.setBigDecimal(2, BigDecimal.valueOf(i, 2));
                p.setObject(3, WHEN);
                p.setBytes(4, BYTES);
                p.setBoolean(5, i % 2 == 0);
                p.addBatch();
            }
            equal(200, p.executeBatch().length);
        }
        String join = "SELECT name, total, sent, scan, paid FROM invoice i JOIN customer c ON c.id = i.customer WHERE i.id = ?";
        try (PreparedStatement p = c.prepareStatement(join)) {
            p.setInt(1, 150);
            ResultSet r = p.executeQuery();
            equal(true, r.next());
            equal(name, r.getString(1));
            equal(new BigDecimal("1.50"), r.getObject(2));
            equal(WHEN, r.getObject(3, LocalDateTime.class));
            equal(BYTES, r.getBytes(4));
            equal(true, r.getObject(5));
        }
    }

    static void transact(Connection c, Connection other) throws SQLException {
        String count = "SELECT COUNT(*) n FROM invoice";
        equal(Connection.TRANSACTION_REPEATABLE_READ, c.getTransactionIsolation());
        other.setTransactionIsolation(Connection.TRANSACTION_READ_COMMITTED);
        equal(Connection.TRANSACTION_READ_COMMITTED, other.getTransactionIsolation());
        other.setAutoCommit(false);
        c.setAutoCommit(false);
        try (Statement s = c.createStatement(); Statement o = other.createStatement()) {
            equal(100, s.executeUpdate("DELETE FROM invoice WHERE paid"));
            Savepoint half = c.setSavepoint();
            equal(100, s.executeUpdate("DELETE FROM invoice"));
            c.rollback(half);
            equal(List.of("200"), column(o.executeQuery(count), "n"));
            c.commit();
            equal(List.of("100"), column(o.executeQuery(count), "n"));
            s.executeUpdate("DELETE FROM invoice");
            c.rollback();
            equal(List.of("100"), column(s.executeQuery(count), "n"));
        }
    }

    static List<String> column(ResultSet rows, String name) throws SQLException {
        List<String> values = new ArrayList<>();
        while (rows.next()) {
            values.add(rows.getString(name));
        }
        return values;
    }

    static void equal(Object want, Object got) {
        if (!Objects.deepEquals(want, got)) {
            throw new AssertionError("got " + got + ", want " + want);
        }
    }
}
