package compile

import "testing"

// BenchmarkShape measures the reading of a statement's text, which every cached statement pays.
func BenchmarkShape(b *testing.B) {
	for _, c := range [][2]string{
		{"point", "SELECT c FROM sbtest1 WHERE id=50123"},
		{"join", "SELECT `u`.`id`, `u`.`name`, p.title FROM `users` AS u JOIN posts p ON p.user_id = u.id WHERE u.email = 'someone@example.com' AND p.score > 10 ORDER BY p.id DESC LIMIT 20"},
		{"insert", "INSERT INTO sbtest1 (id, k, c, pad) VALUES (50123, 49871, '83868641912-28773972837-60736120486-75162659906-27563526494-20381887404-41576422241-93426793964-56405065102-33518432330', '67847967377-48000963322-62604785301-91415491898-96926520291')"},
	} {
		b.Run(c[0], func(b *testing.B) {
			var s shape
			for b.Loop() {
				if !s.read(c[1], nil) {
					b.Fatal("declined")
				}
			}
		})
	}
}
