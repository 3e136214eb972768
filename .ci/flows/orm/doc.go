// Package orm runs GORM and sqlx on incll: embedded, and over the wire if
// DB_PORT and DB_PASSWORD name a server. It is a module of its own, so that
// neither library enters users' builds.
package orm
