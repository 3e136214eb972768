package engine

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"
)

const maxCachedFields = 128

// fieldCache keeps the descriptions of a connection's results. A compiled or
// prepared statement gives the same schema each time, known by its address.
type fieldCache struct {
	generation uint64
	bySchema   map[**sql.Column][]*querypb.Field
}

func (c *fieldCache) of(s *Session, schema sql.Schema) []*querypb.Field {
	if len(schema) == 0 {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.generation != s.generation || len(c.bySchema) > maxCachedFields {
		c.generation, c.bySchema = s.generation, map[**sql.Column][]*querypb.Field{}
	}
	fields := c.bySchema[&schema[0]]
	if len(fields) != len(schema) {
		fields = make([]*querypb.Field, len(schema))
		for i, column := range schema {
			fields[i] = describeColumn(s.ctx, column)
		}
		c.bySchema[&schema[0]] = fields
	}
	return fields
}

// describeColumn says what MySQL would of a column of a result.
func describeColumn(ctx *sql.Context, c *sql.Column) *querypb.Field {
	const anyDecimals = 31
	f := &querypb.Field{
		Database: c.DatabaseSource, Table: c.Source, OrgTable: c.Source, Name: c.Name, OrgName: c.Name,
		Type: c.Type.Type(), ColumnLength: c.Type.MaxTextResponseByteLength(ctx), Charset: uint32(sql.Collation_binary),
	}
	if sqltypes.IsText(f.Type) || f.Type == sqltypes.Enum || f.Type == sqltypes.Set || f.Type == sqltypes.TypeJSON {
		charset := ctx.GetCharacterSetResults()
		if charset == sql.CharacterSet_Unspecified || charset == sql.CharacterSet_binary {
			charset = sql.CharacterSet_utf8mb4
			if collated, ok := c.Type.(sql.TypeWithCollation); ok {
				charset = collated.Collation().CharacterSet()
			}
		}
		f.Charset = uint32(charset)
	}
	switch t := c.Type.(type) {
	case sql.DecimalType:
		f.Decimals = uint32(t.Scale())
	case sql.DatetimeType:
		f.Decimals = uint32(t.Precision())
	default:
		if sqltypes.IsFloat(f.Type) {
			f.Decimals = anyDecimals
		}
		if n, ok := t.(sql.NumberType); ok && n.DisplayWidth() == 1 {
			f.ColumnLength = 1 // by which JDBC and .NET know a BOOLEAN
		}
	}

	_, flags := sqltypes.TypeToMySQL(f.Type)
	f.Flags = uint32(flags)
	set := func(flag querypb.MySqlFlag, on bool) {
		if on {
			f.Flags |= uint32(flag)
		}
	}
	set(querypb.MySqlFlag_NOT_NULL_FLAG, !c.Nullable)
	set(querypb.MySqlFlag_PRI_KEY_FLAG, c.PrimaryKey)
	set(querypb.MySqlFlag_AUTO_INCREMENT_FLAG, c.AutoIncrement)
	set(querypb.MySqlFlag_UNSIGNED_FLAG, types.IsUnsigned(c.Type))
	set(querypb.MySqlFlag_BLOB_FLAG, f.Type == sqltypes.Text || f.Type == sqltypes.Blob)
	return f
}
