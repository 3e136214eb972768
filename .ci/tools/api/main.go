// Command api compares the exported API of the module in the current folder
// with a record of it, one feature a line. A feature that is recorded must
// stay; one that is not yet recorded is listed, and allowed.
//
// The record is text, so that a change to the promise is seen in review.
package main

import (
	"errors"
	"flag"
	"fmt"
	"go/types"
	"log"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	write := flag.Bool("write", false, "record the API as it is now")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: api [-write] RECORD")
	}
	if err := run(flag.Arg(0), *write); err != nil {
		log.Fatal(err)
	}
}

func run(record string, write bool) error {
	now, err := moduleFeatures()
	if err != nil {
		return err
	}
	if write {
		return os.WriteFile(record, []byte(strings.Join(now, "\n")+"\n"), 0o644)
	}
	text, err := os.ReadFile(record)
	if err != nil {
		return err
	}
	promised := strings.Split(strings.TrimSpace(string(text)), "\n")
	for _, f := range without(now, promised) {
		fmt.Println("not yet recorded:", f)
	}
	if broken := without(promised, now); len(broken) > 0 {
		return fmt.Errorf("incompatible change; removed or altered:\n%s", strings.Join(broken, "\n"))
	}
	fmt.Println(len(promised), "recorded features are intact")
	return nil
}

func without(all, some []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(f string) bool { return slices.Contains(some, f) })
}

func moduleFeatures() ([]string, error) {
	config := &packages.Config{Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule, BuildFlags: []string{"-tags=gms_pure_go"}}
	loaded, err := packages.Load(config, "./...")
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 {
		return nil, errors.New("the module does not compile")
	}
	var all []string
	for _, p := range loaded {
		if p.Name == "main" || strings.Contains(p.PkgPath+"/", "/internal/") {
			continue
		}
		for _, name := range p.Types.Scope().Names() {
			if object := p.Types.Scope().Lookup(name); object.Exported() {
				for _, f := range features(object) {
					all = append(all, strings.TrimPrefix(p.PkgPath, p.Module.Path+"/")+": "+f)
				}
			}
		}
	}
	slices.Sort(all)
	return all, nil
}

func features(object types.Object) []string {
	name := object.Name()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", name, spell(object.Type()), object.Val().ExactString())}
	case *types.Func:
		return []string{"func " + name + strings.TrimPrefix(spell(object.Type()), "func")}
	case *types.TypeName:
		return typeFeatures(name, object.Type())
	}
	return []string{"var " + name + " " + spell(object.Type())}
}

func typeFeatures(name string, t types.Type) (all []string) {
	switch under := t.Underlying().(type) {
	case *types.Interface:
		// One line, since a new method breaks those who implement it.
		var methods []string
		for m := range under.Methods() {
			methods = append(methods, m.Name()+strings.TrimPrefix(spell(m.Type()), "func"))
		}
		return []string{fmt.Sprintf("type %s interface{%s}", name, strings.Join(methods, "; "))}
	case *types.Struct:
		all = append(all, "type "+name+" struct")
		for f := range under.Fields() {
			if f.Exported() {
				all = append(all, fmt.Sprintf("field %s.%s %s", name, f.Name(), spell(f.Type())))
			}
		}
	default:
		all = append(all, "type "+name+" "+spell(under))
	}
	onValue := types.NewMethodSet(t)
	for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m := selection.Obj(); m.Exported() {
			receiver := name
			if onValue.Lookup(m.Pkg(), m.Name()) == nil {
				receiver = "*" + name
			}
			all = append(all, fmt.Sprintf("method (%s) %s%s", receiver, m.Name(), strings.TrimPrefix(spell(m.Type()), "func")))
		}
	}
	return all
}

// spell writes a type without the names of parameters, which may change freely.
func spell(t types.Type) string {
	if s, ok := t.(*types.Signature); ok && s.TypeParams() == nil {
		t = types.NewSignatureType(nil, nil, nil, unnamed(s.Params()), unnamed(s.Results()), s.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var vars []*types.Var
	for v := range tuple.Variables() {
		vars = append(vars, types.NewParam(v.Pos(), v.Pkg(), "", v.Type()))
	}
	return types.NewTuple(vars...)
}
