-- union of two lookups
SELECT id, created_at FROM posts WHERE user_id = :user UNION SELECT id, created_at FROM threads WHERE user_id = :user;

-- union with a limit
(SELECT id, score FROM posts WHERE thread_id = :thread) UNION ALL (SELECT id, score FROM posts WHERE user_id = :user)
ORDER BY score DESC, id LIMIT 10;

-- filter over a union
SELECT kind, COUNT(*) FROM (SELECT 'post' AS kind, user_id FROM posts UNION ALL SELECT 'vote', user_id FROM votes) acts
WHERE user_id = :user GROUP BY kind;

-- intersect
SELECT thread_id FROM thread_tags WHERE tag_id = :tag INTERSECT SELECT id FROM threads WHERE board_id = :board;

-- or over two indexes
SELECT id, score FROM posts WHERE thread_id = :thread OR user_id = :user;

-- exists
SELECT t.id, t.title FROM threads t
WHERE t.user_id = :user AND EXISTS (SELECT 1 FROM posts p WHERE p.thread_id = t.id AND p.score > 40);

-- not exists
SELECT p.id FROM posts p WHERE p.user_id = :user AND NOT EXISTS (SELECT 1 FROM posts r WHERE r.reply_to = p.id);

-- in a subquery
SELECT id, name FROM users WHERE id IN (SELECT user_id FROM posts WHERE thread_id = :thread);

-- not in a subquery
SELECT id FROM posts WHERE thread_id = :thread AND id NOT IN (SELECT post_id FROM votes WHERE user_id = :user);

-- all
SELECT p.id FROM posts p
WHERE p.thread_id = :thread AND p.score >= ALL (SELECT q.score FROM posts q WHERE q.thread_id = p.thread_id);

-- scalar subqueries
SELECT t.id, (SELECT COUNT(*) FROM posts p WHERE p.thread_id = t.id), (SELECT name FROM users u WHERE u.id = t.user_id)
FROM threads t WHERE t.user_id = :user;

-- above the thread's average
SELECT p.id FROM posts p
WHERE p.user_id = :user AND p.score > (SELECT AVG(q.score) FROM posts q WHERE q.thread_id = p.thread_id);

-- latest of a board
SELECT t.id, t.title, u.name FROM threads t JOIN users u ON u.id = t.user_id
WHERE t.board_id = :board AND t.state <> 'hidden' ORDER BY t.created_at DESC LIMIT 20;

-- latest of all
SELECT p.id, t.title, u.name FROM posts p JOIN threads t ON t.id = p.thread_id JOIN users u ON u.id = p.user_id
WHERE p.created_at < :day ORDER BY p.created_at DESC LIMIT 20;

-- next page by row comparison
SELECT id, thread_id FROM posts WHERE thread_id = :thread AND (created_at, id) > ('2020-01-02', 0) ORDER BY created_at, id LIMIT 5;

-- join of five
SELECT b.title, t.title, u.name, v.weight FROM votes v JOIN posts p ON p.id = v.post_id JOIN threads t ON t.id = p.thread_id
JOIN boards b ON b.id = t.board_id JOIN users u ON u.id = p.user_id WHERE v.user_id = :user;

-- left join with counts
SELECT p.id, COUNT(v.user_id), COALESCE(SUM(v.weight), 0) FROM posts p LEFT JOIN votes v ON v.post_id = p.id
WHERE p.thread_id = :thread GROUP BY p.id;

-- left join without a match
SELECT p.id FROM posts p LEFT JOIN votes v ON v.post_id = p.id WHERE p.user_id = :user AND v.post_id IS NULL;

-- related tags
SELECT b.tag_id, COUNT(*) AS n FROM thread_tags a JOIN thread_tags b ON b.thread_id = a.thread_id AND b.tag_id <> a.tag_id
WHERE a.tag_id = :tag GROUP BY b.tag_id ORDER BY n DESC, b.tag_id LIMIT 10;

-- lookup through a view
SELECT id, name, score FROM signed_posts WHERE thread_id = :thread;

-- lookup through a grouped view
SELECT posts, last_at FROM thread_sizes WHERE thread_id = :thread;

-- derived table
SELECT t.title, d.n FROM (SELECT thread_id, COUNT(*) AS n FROM posts WHERE user_id = :user GROUP BY thread_id) d
JOIN threads t ON t.id = d.thread_id;

-- common table used twice
WITH mine AS (SELECT id, thread_id, score FROM posts WHERE user_id = :user)
SELECT id FROM mine WHERE score = (SELECT MAX(score) FROM mine);

-- recursive ancestors
WITH RECURSIVE chain (id, invited_by, depth) AS (
  SELECT id, invited_by, 0 FROM users WHERE id = :user
  UNION ALL SELECT u.id, u.invited_by, c.depth + 1 FROM chain c JOIN users u ON u.id = c.invited_by)
SELECT id, depth FROM chain;

-- recursive replies
WITH RECURSIVE tree (id) AS (SELECT id FROM posts WHERE id = :post UNION ALL SELECT p.id FROM tree JOIN posts p ON p.reply_to = tree.id)
SELECT COUNT(*), MAX(id) FROM tree;

-- running total
SELECT id, SUM(score) OVER (ORDER BY id), LAG(score) OVER (ORDER BY id) FROM posts WHERE thread_id = :thread;

-- best two of each group
SELECT thread_id, id FROM (
  SELECT p.thread_id, p.id, ROW_NUMBER() OVER (PARTITION BY p.thread_id ORDER BY p.score DESC, p.id) AS place
  FROM threads t JOIN posts p ON p.thread_id = t.id WHERE t.user_id = :user) ranked
WHERE place <= 2;

-- window over an aggregate
SELECT user_id, SUM(score), RANK() OVER (ORDER BY SUM(score) DESC) FROM posts WHERE thread_id = :thread GROUP BY user_id;

-- group_concat
SELECT t.id, GROUP_CONCAT(g.tag_id ORDER BY g.tag_id) FROM threads t JOIN thread_tags g ON g.thread_id = t.id
WHERE t.user_id = :user GROUP BY t.id;

-- a day by the hour
SELECT HOUR(created_at) AS h, COUNT(DISTINCT user_id), SUM(CASE WHEN score < 0 THEN 1 ELSE 0 END)
FROM (SELECT created_at, user_id, score FROM posts WHERE created_at >= :day ORDER BY created_at LIMIT 200) d GROUP BY h;

-- rollup
SELECT t.board_id, t.state, COUNT(*) FROM threads t WHERE t.user_id = :user GROUP BY t.board_id, t.state WITH ROLLUP;

-- json_table
SELECT f.name FROM users u, JSON_TABLE(u.settings, '$.follows[*]' COLUMNS (id int PATH '$')) j, users f
WHERE u.id = :user AND f.id = j.id;

-- insert from a select
INSERT IGNORE INTO inbox (user_id, post_id) SELECT user_id, id FROM posts WHERE thread_id = :thread;

-- upsert from a select
INSERT INTO inbox (user_id, post_id) SELECT p.user_id, p.id FROM posts p WHERE p.user_id = :user
ON DUPLICATE KEY UPDATE seen = seen + 1;

-- joined update
UPDATE threads t JOIN posts p ON p.thread_id = t.id SET p.score = p.score + 1 WHERE t.id = :thread;

-- update from a subquery
UPDATE users u SET karma = 5000 + (SELECT COUNT(*) FROM posts p WHERE p.user_id = u.id) WHERE u.id = :user;

-- joined delete
DELETE v FROM posts p JOIN votes v ON v.post_id = p.id WHERE p.thread_id = :thread;

-- delete by a subquery
DELETE FROM inbox WHERE user_id = :user AND post_id IN (SELECT id FROM posts WHERE score < 20);
