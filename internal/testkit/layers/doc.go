// Package layers holds the test that keeps the module's folders in order: no
// import points from a lower one to a higher. Nothing imports it.
package layers
