// Package layers holds the test that keeps the module's packages in order: each
// may import only those before it. Nothing imports it.
package layers
