// Package compile runs everyday statements without planning them each time.
//
// A statement's text is cut into a shape and its values (shape.go). The first
// time a shape is seen, go-mysql-server parses, binds and analyzes it, and its
// bound plan is translated into closures that work on stored rows (program.go).
// Programs wait in a Cache that all sessions share, under the shape and all of
// the session's state that bears on it.
//
// The general path defines what SQL means, and this package must not differ
// from it. So it handles only the plain case, at three levels:
//
//   - An expression that is not plain is evaluated by go-mysql-server (generic.go).
//   - A shape that is not plain is not compiled.
//   - An execution that meets an odd value, a warning or a violated constraint
//     is undone, and Run declines the statement as if it had never been tried.
//
// Where SQL leaves the order of rows open, the two paths may choose differently.
//
// The engine calls Session.Run ahead of the general path. A Cache is safe for
// concurrent use; a Session and its Result belong to one goroutine at a time.
package compile
