-- Loaded into MariaDB; its dump is what travels to incll and back.
SET NAMES utf8mb4;
CREATE DATABASE trip CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci;
USE trip;

CREATE TABLE numbers (
  id INT AUTO_INCREMENT PRIMARY KEY,
  i8 TINYINT, u8 TINYINT UNSIGNED, i16 SMALLINT, i24 MEDIUMINT, i64 BIGINT, u64 BIGINT UNSIGNED,
  flag BOOLEAN NOT NULL DEFAULT TRUE, wide DECIMAL(65,30), money DECIMAL(8,2) DEFAULT 1.50,
  f FLOAT, d DOUBLE, bit1 BIT(1) DEFAULT b'1', bit64 BIT(64),
  twice BIGINT AS (i16 * 2) STORED, half DECIMAL(10,1) AS (i16 / 2) VIRTUAL,
  CONSTRAINT sane CHECK (money > -1000000)
) COMMENT 'it''s numbers' ROW_FORMAT=DYNAMIC;
SET sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO');
INSERT INTO numbers (id, i8, u8, i16, i24, i64, u64, wide, money, f, d, bit1, bit64) VALUES
  (0, -128, 0, -32768, -8388608, -9223372036854775808, 0, -99999999999999999999999999999999999.999999999999999999999999999999,
   -999999.99, -3.4e38, -1.7976931348623157e308, 0, 0),
  (1, 127, 255, 32767, 8388607, 9223372036854775807, 18446744073709551615, 0.000000000000000000000000000001,
   0.10, 0.1, 2.2250738585072014e-308, 1, 0xFFFFFFFFFFFFFFFF),
  (2, 0, 0, 0, 0, 0, 0, 0, 0, 1.5, 0.30000000000000004, 1, 0x275C000A);
INSERT INTO numbers (id) VALUES (50);
SET sql_mode = DEFAULT;

CREATE TABLE texts (
  code CHAR(8) CHARACTER SET ascii PRIMARY KEY,
  name VARCHAR(255) NOT NULL DEFAULT '' COMMENT 'a "quoted" \\ comment',
  western VARCHAR(20) CHARACTER SET latin1, bmp VARCHAR(20) CHARACTER SET utf8mb3, exact VARCHAR(20) COLLATE utf8mb4_bin,
  body MEDIUMTEXT, doc JSON, size ENUM('small', 'it''s', 'big') DEFAULT 'small', tags SET('a', 'b', 'c'),
  fixed BINARY(4), raw VARBINARY(300), big LONGBLOB, `odd ``name` INT,
  UNIQUE KEY by_name (name(20)), KEY by_size (size, exact DESC) USING BTREE, FULLTEXT KEY words (body)
);
INSERT INTO texts VALUES
  ('plain', 'Zoë 🖋', 'café €', '日本語', 'Aa ', 'tab\t line\n cr\r nul\0 ctrl-z\Z \\ '' " ; -- /* */ %_', '{"a": [1, 2.50, "é"]}',
   'it''s', 'a,c', 0x00FF275C, (SELECT UNHEX(GROUP_CONCAT(LPAD(HEX(seq), 2, '0') ORDER BY seq SEPARATOR '')) FROM seq_0_to_255),
   REPEAT(0x00FF5C27, 300000), 1),
  ('empty', '', '', '', '', '', '[]', 'small', '', '', '', '', 0),
  ('nulls', 'NULL', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);

CREATE TABLE times (
  d DATE, t TIME(6), dt DATETIME(6), y YEAR, zero DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00',
  ts TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3),
  made DATETIME DEFAULT CURRENT_TIMESTAMP, place POINT
);
INSERT INTO times (d, t, dt, y, ts, place) VALUES
  ('1000-01-01', '-838:59:59', '1000-01-01 00:00:00.000001', 1901, '1971-01-01 00:00:01', POINT(1.5, -2)),
  ('9999-12-31', '12:00:00.5', '9999-12-31 23:59:59.999999', 2155, '2038-01-18 03:14:07.999', NULL),
  (NULL, NULL, NULL, NULL, DEFAULT, NULL), (NULL, NULL, NULL, NULL, DEFAULT, NULL);

-- The child sorts before its parent, so a dump creates it first.
CREATE TABLE parent (id INT PRIMARY KEY, children INT NOT NULL DEFAULT 0);
CREATE TABLE child (
  id INT AUTO_INCREMENT PRIMARY KEY, parent INT NOT NULL,
  CONSTRAINT belongs FOREIGN KEY (parent) REFERENCES parent (id) ON DELETE CASCADE
);
CREATE VIEW families AS SELECT p.id, COUNT(c.id) AS n FROM parent p LEFT JOIN child c ON c.parent = p.id GROUP BY p.id;
CREATE VIEW big_families (family, size) AS SELECT id, n FROM families WHERE n > 100;

DELIMITER //
CREATE TRIGGER count_child AFTER INSERT ON child FOR EACH ROW
BEGIN
  UPDATE parent SET children = children + 1 WHERE id = NEW.parent; -- kept in step
END//
CREATE PROCEDURE adopt(IN who INT, OUT total INT) COMMENT 'adds a child'
BEGIN
  INSERT INTO child (parent) VALUES (who);
  SELECT children INTO total FROM parent WHERE id = who;
END//
DELIMITER ;
CREATE EVENT tidy ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01 00:00:00' DISABLE DO DELETE FROM parent WHERE children = 0;

INSERT INTO parent (id) SELECT seq FROM seq_1_to_20;
INSERT INTO child (parent) SELECT 1 + seq % 19 FROM seq_1_to_2000;
