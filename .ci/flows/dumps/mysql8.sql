-- Written in the style of mysqldump 8.0 --databases --routines --triggers --events.

/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!50503 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;
SET @MYSQLDUMP_TEMP_LOG_BIN = @@SESSION.SQL_LOG_BIN;
SET @@SESSION.SQL_LOG_BIN= 0;
SET @@GLOBAL.GTID_PURGED=/*!80000 '+'*/ '3e11fa47-71ca-11e1-9e33-c80aa9429562:1-5';

/*!40000 DROP DATABASE IF EXISTS `eight`*/;
CREATE DATABASE /*!32312 IF NOT EXISTS*/ `eight` /*!40100 DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci */ /*!80016 DEFAULT ENCRYPTION='N' */;
USE `eight`;

DROP TABLE IF EXISTS `line`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `line` (
  `sale` bigint unsigned NOT NULL,
  `n` smallint NOT NULL DEFAULT '1',
  `price` decimal(10,2) NOT NULL DEFAULT '0.00',
  `gross` decimal(12,2) GENERATED ALWAYS AS ((`price` * 1.2)) STORED,
  PRIMARY KEY (`sale`,`n`),
  KEY `by_price` (`price` DESC) /*!80000 INVISIBLE */,
  CONSTRAINT `line_ibfk_1` FOREIGN KEY (`sale`) REFERENCES `sale` (`id`) ON DELETE CASCADE ON UPDATE RESTRICT,
  CONSTRAINT `line_chk_1` CHECK ((`price` >= 0)),
  CONSTRAINT `line_chk_2` CHECK ((`n` < 2)) /*!80016 NOT ENFORCED */
) /*!50100 TABLESPACE `innodb_system` */ ENGINE=InnoDB DEFAULT CHARSET=utf8mb3 STATS_PERSISTENT=0 ROW_FORMAT=COMPRESSED KEY_BLOCK_SIZE=8;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `line` WRITE;
/*!40000 ALTER TABLE `line` DISABLE KEYS */;
INSERT INTO `line` (`sale`, `n`, `price`) VALUES (0,1,10.00),(0,2,2.50),(7,1,100.00);
/*!40000 ALTER TABLE `line` ENABLE KEYS */;
UNLOCK TABLES;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_0900_ai_ci */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`app`@`%`*/ /*!50003 TRIGGER `line_added` AFTER INSERT ON `line` FOR EACH ROW BEGIN
  UPDATE sale SET note = CONCAT('line ', NEW.n) WHERE id = NEW.sale;
END */;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;

DROP TABLE IF EXISTS `sale`;
CREATE TABLE `sale` (
  `id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `token` binary(16) NOT NULL DEFAULT (uuid_to_bin(uuid())),
  `note` varchar(100) CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_as_cs DEFAULT NULL COMMENT 'buyer''s note',
  `extra` json DEFAULT NULL,
  `kind` varchar(10) GENERATED ALWAYS AS (json_unquote(json_extract(`extra`,_utf8mb4'$.kind'))) VIRTUAL,
  `paid` bit(1) NOT NULL DEFAULT b'0',
  `shipped` tinyint(1) NOT NULL DEFAULT '0',
  `serial` int(6) unsigned zerofill DEFAULT NULL,
  `weight` double(8,3) DEFAULT NULL,
  `place` point /*!80003 SRID 0 */ DEFAULT NULL,
  `scan` blob,
  `changed` timestamp(6) NULL DEFAULT CURRENT_TIMESTAMP(6) ON UPDATE CURRENT_TIMESTAMP(6),
  PRIMARY KEY (`id`),
  UNIQUE KEY `token` (`token`) USING BTREE,
  KEY `by_note` ((lower(`note`)))
) ENGINE=InnoDB AUTO_INCREMENT=100 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci COMMENT='one sale';

LOCK TABLES `sale` WRITE;
/*!40000 ALTER TABLE `sale` DISABLE KEYS */;
INSERT INTO `sale` (`id`, `token`, `note`, `extra`, `paid`, `shipped`, `serial`, `weight`, `place`, `scan`, `changed`) VALUES (0,_binary '0123456789abcdef','it\'s 🖋','{\"kind\": \"web\"}',_binary '\0',0,000042,1.500,0x000000000101000000000000000000F03F0000000000000040,_binary '\0\'\"\\\n\r\Z','2024-02-29 13:14:15.123456'),(7,0x000102030405060708090A0B0C0D0EFF,NULL,NULL,0x01,1,NULL,NULL,NULL,'',NULL);
/*!40000 ALTER TABLE `sale` ENABLE KEYS */;
UNLOCK TABLES;

DROP TABLE IF EXISTS `visit`;
CREATE TABLE `visit` (
  `day` date NOT NULL,
  `hits` int DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=latin1
/*!50100 PARTITION BY RANGE (year(`day`))
(PARTITION p0 VALUES LESS THAN (2024) ENGINE = InnoDB,
 PARTITION p1 VALUES LESS THAN MAXVALUE ENGINE = InnoDB) */;

DROP TABLE IF EXISTS `totals`;
/*!50001 DROP VIEW IF EXISTS `totals`*/;
/*!50001 CREATE VIEW `totals` AS SELECT 
 1 AS `sale`,
 1 AS `total`*/;

/*!50106 SET @save_time_zone= @@TIME_ZONE */ ;
/*!50106 DROP EVENT IF EXISTS `purge` */;
DELIMITER ;;
/*!50003 SET time_zone             = 'SYSTEM' */ ;;
/*!50106 CREATE*/ /*!50117 DEFINER=`app`@`%`*/ /*!50106 EVENT `purge` ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01 00:00:00' ON COMPLETION NOT PRESERVE ENABLE DO DELETE FROM visit */ ;;
DELIMITER ;
/*!50106 SET TIME_ZONE= @save_time_zone */ ;

/*!50003 DROP PROCEDURE IF EXISTS `add_line` */;
/*!50003 DROP FUNCTION IF EXISTS `retired` */;
ALTER DATABASE `eight` CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci ;
DELIMITER ;;
CREATE DEFINER=`app`@`%` PROCEDURE `add_line`(IN which BIGINT, IN amount DECIMAL(10,2))
    MODIFIES SQL DATA
    SQL SECURITY INVOKER
BEGIN
  DECLARE following INT DEFAULT 1;
  SELECT MAX(n) + 1 INTO following FROM line WHERE sale = which;
  INSERT INTO line (sale, n, price) VALUES (which, following, amount);
END ;;
DELIMITER ;

USE `eight`;
/*!50001 DROP VIEW IF EXISTS `totals`*/;
/*!50001 CREATE ALGORITHM=UNDEFINED */
/*!50013 DEFINER=`app`@`%` SQL SECURITY DEFINER */
/*!50001 VIEW `totals` AS select `s`.`id` AS `sale`,sum(`l`.`gross`) AS `total` from (`sale` `s` join `line` `l` on((`l`.`sale` = `s`.`id`))) group by `s`.`id` */;
SET @@SESSION.SQL_LOG_BIN = @MYSQLDUMP_TEMP_LOG_BIN;
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;

/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;
