package engine

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/engine/internal/mend"
)

// NewAnalyzer builds the analyzer for a go-mysql-server of your own that mounts
// [Engine.Provider]. It is [catalog.NewAnalyzer], which transactions and locks
// need, with the corrections of that library's SQL that an Engine's sessions have.
func NewAnalyzer(b *analyzer.Builder) *analyzer.Analyzer {
	parser := new(mend.Parser)
	a := catalog.NewAnalyzer(b, sql.EngineOverrides{Builder: sql.BuilderOverrides{Parser: parser}})
	parser.Install(a)
	return a
}
