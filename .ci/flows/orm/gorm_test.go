package orm

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/driver/mysql"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"
)

type User struct {
	gorm.Model
	Name    string  `gorm:"size:60;not null;uniqueIndex"`
	Role    string  `gorm:"size:20;default:member;comment:what it may do"`
	Active  bool    `gorm:"default:true"`
	Balance float64 `gorm:"type:decimal(10,2);check:balance >= 0"`
	Born    *time.Time
	Photo   []byte
	Prefs   map[string]int `gorm:"type:json;serializer:json"`
	Posts   []Post         `gorm:"constraint:OnDelete:CASCADE"`
	Groups  []Group        `gorm:"many2many:memberships"`
}

type Post struct {
	ID     uint
	UserID uint
	Title  string `gorm:"size:50;index"`
}

type Group struct {
	ID   uint
	Name string `gorm:"size:50;unique"`
}

// laterPost is Post in the application's next version.
type laterPost struct {
	ID     uint
	UserID uint
	Title  string `gorm:"size:200;index"`
	Views  int    `gorm:"not null;default:7;index"`
}

func (laterPost) TableName() string { return "posts" }

// changes records the statements that alter the schema.
type changes struct {
	logger.Interface
	statements []string
}

func (c *changes) Trace(_ context.Context, _ time.Time, describe func() (string, int64), _ error) {
	if text, _ := describe(); strings.HasPrefix(text, "ALTER") || strings.HasPrefix(text, "CREATE") {
		c.statements = append(c.statements, text)
	}
}

func TestGORM(t *testing.T) {
	bothWays(t, func(t *testing.T, driver, source string) {
		db, err := gorm.Open(mysql.New(mysql.Config{DriverName: driver, DSN: source}), &gorm.Config{TranslateError: true, Logger: logger.Discard})
		require.NoError(t, err)
		pool, err := db.DB()
		require.NoError(t, err)
		defer pool.Close()
		for _, step := range []func(*require.Assertions, *gorm.DB){create, write, query, transact, migrate} {
			step(require.New(t), db)
		}
	})
}

func create(r *require.Assertions, db *gorm.DB) {
	r.NoError(db.AutoMigrate(&User{}, &Post{}, &Group{}))
	again := &changes{Interface: logger.Discard}
	r.NoError(db.Session(&gorm.Session{Logger: again}).AutoMigrate(&User{}, &Post{}, &Group{}))
	r.Empty(again.statements, "the schema must read back as it was written")
}

func write(r *require.Assertions, db *gorm.DB) {
	born := time.Date(1990, 2, 3, 4, 5, 6, 7e6, time.UTC)
	users := []User{
		{Name: "Zoë 🖋", Balance: 10.5, Born: &born, Photo: []byte{0, 255}, Prefs: map[string]int{"size": 3},
			Posts: []Post{{Title: "one"}, {Title: "two"}}, Groups: []Group{{Name: "staff"}}},
		{Name: "Al"}, {Name: "Bea"},
	}
	r.NoError(db.Create(&users).Error)
	r.EqualValues(3, users[2].ID)

	var got User
	r.NoError(db.Preload(clause.Associations).First(&got).Error)
	r.Equal([]any{"Zoë 🖋", "member", true, 10.5, born}, []any{got.Name, got.Role, got.Active, got.Balance, *got.Born})
	r.Equal([]any{users[0].Photo, users[0].Prefs, users[0].Posts, users[0].Groups}, []any{got.Photo, got.Prefs, got.Posts, got.Groups})
	got.Role = "admin"
	r.NoError(db.Save(&got).Error)

	r.ErrorIs(db.Create(&User{Name: "AL"}).Error, gorm.ErrDuplicatedKey)
	r.ErrorIs(db.Create(&Post{UserID: 99}).Error, gorm.ErrForeignKeyViolated)
	r.Error(db.Create(&User{Name: "Debtor", Balance: -1}).Error)
	upsert := clause.OnConflict{DoUpdates: clause.AssignmentColumns([]string{"balance"})}
	r.NoError(db.Clauses(upsert).Create(&User{Name: "Al", Balance: 2}).Error)
	r.NoError(db.Delete(&users[2]).Error)
}

func query(r *require.Assertions, db *gorm.DB) {
	type total struct {
		Name    string
		Balance float64
		Posts   int
	}
	var totals []total
	r.NoError(db.Model(&User{}).Select("name, balance, COUNT(posts.id) AS posts").
		Joins("LEFT JOIN posts ON user_id = users.id").Group("name, balance").Order("name").Scan(&totals).Error)
	r.Equal([]total{{"Al", 2, 0}, {"Zoë 🖋", 10.5, 2}}, totals)

	var names []string
	r.NoError(db.Unscoped().Model(&User{}).Where("created_at < ?", time.Now().Add(time.Minute)).
		Order("name").Offset(1).Limit(1).Pluck("name", &names).Error)
	r.Equal([]string{"Bea"}, names)
	r.ErrorIs(db.First(&User{}, "name = ?", "Bea").Error, gorm.ErrRecordNotFound)
	row := map[string]any{}
	r.NoError(db.Table("users").Select("role").Take(&row, "id = ?", 1).Error)
	r.Equal(map[string]any{"role": "admin"}, row)
}

func transact(r *require.Assertions, db *gorm.DB) {
	undo := errors.New("undo")
	deposit := func(tx *gorm.DB) error {
		var u User
		if err := tx.Clauses(clause.Locking{Strength: "UPDATE"}).First(&u, 2).Error; err != nil {
			return err
		}
		return tx.Model(&u).Update("balance", u.Balance+1).Error
	}
	done := make(chan error)
	const clients = 8
	for range clients {
		go func() {
			done <- db.Transaction(func(tx *gorm.DB) error {
				if err := deposit(tx); err != nil {
					return err
				}
				if err := tx.Transaction(func(tx *gorm.DB) error { return errors.Join(deposit(tx), undo) }); err.Error() != "undo" {
					return err
				}
				return nil
			})
		}()
	}
	for range clients {
		r.NoError(<-done)
	}
	r.ErrorIs(db.Transaction(func(tx *gorm.DB) error { return errors.Join(deposit(tx), undo) }), undo)
	var u User
	r.NoError(db.Session(&gorm.Session{PrepareStmt: true}).First(&u, 2).Error)
	r.EqualValues(2+clients, u.Balance)
}

func migrate(r *require.Assertions, db *gorm.DB) {
	r.NoError(db.AutoMigrate(&laterPost{}))
	r.NoError(db.Create(&laterPost{UserID: 2, Title: strings.Repeat("x", 200)}).Error)
	var views []int
	r.NoError(db.Model(&laterPost{}).Pluck("views", &views).Error)
	r.Equal([]int{7, 7, 7}, views)

	m := db.Migrator()
	r.True(m.HasIndex(&laterPost{}, "Views"))
	r.True(m.HasConstraint(&User{}, "Posts"))
	r.NoError(m.RenameColumn(&laterPost{}, "views", "hits"))
	r.NoError(m.DropColumn(&laterPost{}, "hits"))
	r.False(m.HasColumn(&laterPost{}, "hits"))
	r.NoError(m.DropTable("memberships", &User{}, &Post{}, &Group{}))
	tables, err := m.GetTables()
	r.NoError(err)
	r.Empty(tables)
}
