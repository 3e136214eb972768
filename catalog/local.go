package catalog

// sessionLocal is what the catalog keeps for one session.
type sessionLocal struct{}

func (l *sessionLocal) end(*Session) {}
