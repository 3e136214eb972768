-- 01 totals by status
SELECT l_returnflag, l_linestatus, COUNT(*), SUM(l_quantity), SUM(l_extendedprice), SUM(l_extendedprice * (1 - l_discount)),
  SUM(l_extendedprice * (1 - l_discount) * (1 + l_tax)), AVG(l_quantity), AVG(l_extendedprice), AVG(l_discount)
FROM lineitem WHERE l_shipdate <= DATE '1998-12-01' - INTERVAL 75 DAY
GROUP BY l_returnflag, l_linestatus ORDER BY l_returnflag, l_linestatus;

-- 02 cheapest supplier
SELECT s_acctbal, s_name, n_name, p_partkey, p_mfgr, s_address, s_phone
FROM part JOIN partsupp ON ps_partkey = p_partkey JOIN supplier ON s_suppkey = ps_suppkey
  JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
WHERE p_size = 22 AND p_type LIKE '%COPPER' AND r_name = 'ASIA' AND ps_supplycost = (
  SELECT MIN(o.ps_supplycost) FROM partsupp o, supplier s, nation n, region r
  WHERE o.ps_partkey = p_partkey AND s.s_suppkey = o.ps_suppkey AND n.n_nationkey = s.s_nationkey
    AND r.r_regionkey = n.n_regionkey AND r.r_name = 'ASIA')
ORDER BY s_acctbal DESC, n_name, s_name, p_partkey LIMIT 100;

-- 03 largest unshipped orders
SELECT l_orderkey, SUM(l_extendedprice * (1 - l_discount)) AS due, o_orderdate, o_shippriority
FROM customer, orders, lineitem
WHERE c_custkey = o_custkey AND o_orderkey = l_orderkey AND c_mktsegment = 'RETAIL' AND o_orderdate < '1995-03-20' AND l_shipdate > '1995-03-20'
GROUP BY l_orderkey, o_orderdate, o_shippriority ORDER BY due DESC, l_orderkey LIMIT 10;

-- 04 late orders by priority
SELECT o_orderpriority, COUNT(*) FROM orders
WHERE o_orderdate >= '1994-04-01' AND o_orderdate < DATE '1994-04-01' + INTERVAL 3 MONTH
  AND EXISTS (SELECT * FROM lineitem WHERE l_orderkey = o_orderkey AND l_receiptdate > l_commitdate)
GROUP BY o_orderpriority ORDER BY o_orderpriority;

-- 05 domestic sales
SELECT n_name, SUM(l_extendedprice * (1 - l_discount)) AS sales
FROM customer, orders, lineitem, supplier, nation, region
WHERE c_custkey = o_custkey AND o_orderkey = l_orderkey AND l_suppkey = s_suppkey AND s_nationkey = c_nationkey
  AND n_nationkey = s_nationkey AND r_regionkey = n_regionkey AND r_name = 'EUROPE'
  AND o_orderdate >= '1996-01-01' AND o_orderdate < '1997-01-01'
GROUP BY n_name ORDER BY sales DESC;

-- 06 cost of small discounts
SELECT SUM(l_extendedprice * l_discount) FROM lineitem
WHERE l_shipdate >= '1995-01-01' AND l_shipdate < '1996-01-01' AND l_discount BETWEEN 0.04 - 0.01 AND 0.04 + 0.01 AND l_quantity < 25;

-- 07 trade between two nations
SELECT seller, buyer, shipped, SUM(amount) FROM (
  SELECT a.n_name AS seller, b.n_name AS buyer, EXTRACT(YEAR FROM l_shipdate) AS shipped, l_extendedprice * (1 - l_discount) AS amount
  FROM supplier, lineitem, orders, customer, nation a, nation b
  WHERE s_suppkey = l_suppkey AND o_orderkey = l_orderkey AND c_custkey = o_custkey AND a.n_nationkey = s_nationkey AND b.n_nationkey = c_nationkey
    AND (a.n_name = 'CHILE' AND b.n_name = 'JAPAN' OR a.n_name = 'JAPAN' AND b.n_name = 'CHILE')
    AND l_shipdate BETWEEN '1994-01-01' AND '1995-12-31') trade
GROUP BY seller, buyer, shipped ORDER BY seller, buyer, shipped;

-- 08 a nation's share
SELECT placed, SUM(CASE WHEN seller = 'KENYA' THEN amount ELSE 0 END) / SUM(amount) FROM (
  SELECT EXTRACT(YEAR FROM o_orderdate) AS placed, l_extendedprice * (1 - l_discount) AS amount, a.n_name AS seller
  FROM part, supplier, lineitem, orders, customer, nation a, nation b, region
  WHERE p_partkey = l_partkey AND s_suppkey = l_suppkey AND o_orderkey = l_orderkey AND c_custkey = o_custkey
    AND a.n_nationkey = s_nationkey AND b.n_nationkey = c_nationkey AND r_regionkey = b.n_regionkey
    AND r_name = 'AFRICA' AND p_type = 'LARGE FORGED STEEL' AND o_orderdate BETWEEN '1994-01-01' AND '1995-12-31') market
GROUP BY placed ORDER BY placed;

-- 09 profit by nation and year
SELECT seller, placed, SUM(profit) FROM (
  SELECT n_name AS seller, EXTRACT(YEAR FROM o_orderdate) AS placed, l_extendedprice * (1 - l_discount) - ps_supplycost * l_quantity AS profit
  FROM part, supplier, lineitem, partsupp, orders, nation
  WHERE p_partkey = l_partkey AND s_suppkey = l_suppkey AND ps_partkey = l_partkey AND ps_suppkey = l_suppkey
    AND o_orderkey = l_orderkey AND n_nationkey = s_nationkey AND p_name LIKE '%green%') sold
GROUP BY seller, placed ORDER BY seller, placed DESC;

-- 10 customers who return most
SELECT c_custkey, c_name, SUM(l_extendedprice * (1 - l_discount)) AS lost, c_acctbal, n_name, c_address, c_phone, c_comment
FROM customer, orders, lineitem, nation
WHERE c_custkey = o_custkey AND o_orderkey = l_orderkey AND n_nationkey = c_nationkey AND l_returnflag = 'R'
  AND o_orderdate >= '1994-02-01' AND o_orderdate < '1994-05-01'
GROUP BY c_custkey, c_name, c_acctbal, n_name, c_address, c_phone, c_comment ORDER BY lost DESC, c_custkey LIMIT 20;

-- 11 most valuable stock
SELECT ps_partkey, SUM(ps_supplycost * ps_availqty) AS worth
FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey WHERE n_name = 'ITALY'
GROUP BY ps_partkey HAVING SUM(ps_supplycost * ps_availqty) > (
  SELECT SUM(ps_supplycost * ps_availqty) * :share
  FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey WHERE n_name = 'ITALY')
ORDER BY worth DESC;

-- 12 late lines by carrier
SELECT l_shipmode, SUM(CASE WHEN o_orderpriority IN ('1-URGENT', '2-HIGH') THEN 1 ELSE 0 END),
  SUM(CASE WHEN o_orderpriority <> '1-URGENT' AND o_orderpriority <> '2-HIGH' THEN 1 ELSE 0 END)
FROM orders JOIN lineitem ON l_orderkey = o_orderkey
WHERE l_shipmode IN ('RAIL', 'TRUCK') AND l_shipdate < l_commitdate AND l_commitdate < l_receiptdate
  AND l_receiptdate >= '1996-01-01' AND l_receiptdate < '1997-01-01'
GROUP BY l_shipmode ORDER BY l_shipmode;

-- 13 customers by number of orders
SELECT placed, COUNT(*) AS customers FROM (
  SELECT c_custkey, COUNT(o_orderkey) AS placed
  FROM customer LEFT JOIN orders ON o_custkey = c_custkey AND o_comment NOT LIKE '%special%requests%' GROUP BY c_custkey) counted
GROUP BY placed ORDER BY customers DESC, placed DESC;

-- 14 share of promotions
SELECT 100.00 * SUM(CASE WHEN p_type LIKE 'PROMO%' THEN l_extendedprice * (1 - l_discount) ELSE 0 END) / SUM(l_extendedprice * (1 - l_discount))
FROM lineitem JOIN part ON p_partkey = l_partkey WHERE l_shipdate >= '1996-03-01' AND l_shipdate < '1996-04-01';

-- 15 best supplier of a quarter
WITH quarter AS (
  SELECT l_suppkey AS seller, SUM(l_extendedprice * (1 - l_discount)) AS sales FROM lineitem
  WHERE l_shipdate >= '1997-04-01' AND l_shipdate < '1997-07-01' GROUP BY l_suppkey)
SELECT s_suppkey, s_name, s_address, s_phone, sales FROM supplier JOIN quarter ON seller = s_suppkey
WHERE sales = (SELECT MAX(sales) FROM quarter) ORDER BY s_suppkey;

-- 16 suppliers without complaints
SELECT p_brand, p_type, p_size, COUNT(DISTINCT ps_suppkey) AS sellers FROM partsupp JOIN part ON p_partkey = ps_partkey
WHERE p_brand <> 'Brand#31' AND p_type NOT LIKE 'SMALL PLATED%' AND p_size IN (2, 7, 11, 18, 26, 33, 41, 50)
  AND ps_suppkey NOT IN (SELECT s_suppkey FROM supplier WHERE s_comment LIKE '%customer%complaints%')
GROUP BY p_brand, p_type, p_size ORDER BY sellers DESC, p_brand, p_type, p_size;

-- 17 small orders of some parts
SELECT SUM(l_extendedprice) / 7.0 FROM lineitem JOIN part ON p_partkey = l_partkey
WHERE p_brand = 'Brand#42' AND p_container = 'LG CAN' AND l_quantity < (SELECT 0.2 * AVG(o.l_quantity) FROM lineitem o WHERE o.l_partkey = p_partkey);

-- 18 very large orders
SELECT c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice, SUM(l_quantity) FROM customer, orders, lineitem
WHERE c_custkey = o_custkey AND o_orderkey = l_orderkey
  AND o_orderkey IN (SELECT l_orderkey FROM lineitem GROUP BY l_orderkey HAVING SUM(l_quantity) > 295)
GROUP BY c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice ORDER BY o_totalprice DESC, o_orderkey LIMIT 100;

-- 19 three kinds of delivery
SELECT SUM(l_extendedprice * (1 - l_discount)) FROM lineitem, part
WHERE p_partkey = l_partkey AND p_brand = 'Brand#11' AND p_container IN ('SM BAG', 'SM BOX', 'SM CAN', 'SM JAR') AND p_size BETWEEN 1 AND 5
    AND l_quantity BETWEEN 3 AND 13 AND l_shipmode IN ('AIR', 'COURIER') AND l_shipinstruct = 'BY HAND'
  OR p_partkey = l_partkey AND p_brand = 'Brand#25' AND p_container IN ('MED BAG', 'MED BOX', 'MED CASE', 'MED TUB') AND p_size BETWEEN 1 AND 10
    AND l_quantity BETWEEN 14 AND 24 AND l_shipmode IN ('AIR', 'COURIER') AND l_shipinstruct = 'BY HAND'
  OR p_partkey = l_partkey AND p_brand = 'Brand#53' AND p_container IN ('LG BOX', 'LG CASE', 'LG DRUM', 'LG PACK') AND p_size BETWEEN 1 AND 15
    AND l_quantity BETWEEN 25 AND 35 AND l_shipmode IN ('AIR', 'COURIER') AND l_shipinstruct = 'BY HAND';

-- 20 suppliers with a surplus
SELECT s_name, s_address FROM supplier JOIN nation ON n_nationkey = s_nationkey
WHERE n_name = 'NORWAY' AND s_suppkey IN (
  SELECT ps_suppkey FROM partsupp
  WHERE ps_partkey IN (SELECT p_partkey FROM part WHERE p_name LIKE 'forest%') AND ps_availqty > (
    SELECT 0.5 * SUM(l_quantity) FROM lineitem
    WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey AND l_shipdate >= '1996-01-01' AND l_shipdate < '1997-01-01'))
ORDER BY s_name;

-- 21 the only late supplier
SELECT s_name, COUNT(*) AS delayed_orders FROM supplier, lineitem late, orders, nation
WHERE s_suppkey = late.l_suppkey AND o_orderkey = late.l_orderkey AND n_nationkey = s_nationkey
  AND n_name = 'PERU' AND o_orderstatus = 'F' AND late.l_receiptdate > late.l_commitdate
  AND EXISTS (SELECT * FROM lineitem other WHERE other.l_orderkey = late.l_orderkey AND other.l_suppkey <> late.l_suppkey)
  AND NOT EXISTS (SELECT * FROM lineitem too WHERE too.l_orderkey = late.l_orderkey AND too.l_suppkey <> late.l_suppkey
    AND too.l_receiptdate > too.l_commitdate)
GROUP BY s_name ORDER BY delayed_orders DESC, s_name LIMIT 100;

-- 22 rich customers who never ordered
SELECT code, COUNT(*), SUM(c_acctbal) FROM (
  SELECT SUBSTRING(c_phone FROM 1 FOR 2) AS code, c_acctbal FROM customer
  WHERE SUBSTRING(c_phone FROM 1 FOR 2) IN ('11', '15', '19', '22', '26', '28', '34')
    AND c_acctbal > (SELECT AVG(c_acctbal) FROM customer
      WHERE c_acctbal > 0 AND SUBSTRING(c_phone FROM 1 FOR 2) IN ('11', '15', '19', '22', '26', '28', '34'))
    AND NOT EXISTS (SELECT * FROM orders WHERE o_custkey = c_custkey)) idle
GROUP BY code ORDER BY code;
