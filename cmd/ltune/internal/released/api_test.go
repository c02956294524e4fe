package released

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/ltune/ltune/"

// These constants say which version is running and what it reads, so they must be free to change.
var versionConstants = []string{"optimize.ModelVersion", "search.ModelVersion", "store.Format", "reader.Formats"}

// TestGoNamesStillCompile writes a program that uses every exported name of the
// release with its type, and compiles it against this tree.
func TestGoNamesStillCompile(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		dir := setUp(t)
		user := apiUser{imports: map[string]bool{}}
		for _, pkg := range old.packages(t) {
			for _, name := range pkg.Scope().Names() {
				if object := pkg.Scope().Lookup(name); object.Exported() {
					user.use(object)
				}
			}
		}
		if len(user.lines) < 500 {
			t.Fatalf("found only %d uses of released names", len(user.lines))
		}
		write(t, dir, "user.go", user.source())
		_, err := output(current.tree, "go", "build", filepath.Join(dir, "user.go"))
		if err != nil {
			lines := strings.Split(user.source(), "\n")
			t.Error(lineNumber.ReplaceAllStringFunc(err.Error(), func(place string) string {
				number, _ := strconv.Atoi(lineNumber.FindStringSubmatch(place)[1])
				return lines[number-1] + ":"
			}))
		}
	})
}

var lineNumber = regexp.MustCompile(`\S*user\.go:(\d+):\d+:`)

func (v version) packages(t *testing.T) (packages []*types.Package) {
	listing, err := output(v.tree, "go", "list", "-export", "-deps", "-f", "{{.ImportPath}}\t{{.Export}}",
		"./sim/...", "./optimize/...", "./lut/...")
	check(t, err)
	exports := map[string]string{}
	reader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for line := range strings.Lines(listing) {
		path, export, _ := strings.Cut(strings.TrimSpace(line), "\t")
		exports[path] = export
		if strings.HasPrefix(path, module) && !strings.Contains(path, "/internal/") {
			pkg, err := reader.Import(path)
			check(t, err)
			packages = append(packages, pkg)
		}
	}
	return packages
}

// apiUser is a Go file in the making.
type apiUser struct {
	imports map[string]bool
	lines   []string
}

func (u *apiUser) declare(format string, args ...any) {
	u.lines = append(u.lines, fmt.Sprintf(format, args...))
}

func (u *apiUser) qualify(pkg *types.Package) string {
	u.imports[pkg.Path()] = true
	return pkg.Name()
}

// Export data numbers the unnamed results of a function.
var resultNumber = regexp.MustCompile(`#\w+ `)

func (u *apiUser) text(t types.Type) string {
	return resultNumber.ReplaceAllString(types.TypeString(t, u.qualify), "_ ")
}

func (u *apiUser) use(object types.Object) {
	name := u.qualify(object.Pkg()) + "." + object.Name()
	switch object := object.(type) {
	case *types.Const:
		u.declare("const _ %s = %s", u.text(types.Default(object.Type())), name)
		if !slices.Contains(versionConstants, name) {
			u.useValue(name, object)
		}
	case *types.TypeName:
		t, arguments := instantiate(object.Type())
		u.useType(name+arguments, t)
	default:
		t, arguments := instantiate(object.Type())
		u.declare("var _ %s = %s%s", u.text(t), name, arguments)
	}
}

// instantiate gives a generic type or function int for its one type parameter.
func instantiate(t types.Type) (instance types.Type, arguments string) {
	generic, ok := t.(interface{ TypeParams() *types.TypeParamList })
	if !ok || generic.TypeParams().Len() == 0 {
		return t, ""
	}
	instance, _ = types.Instantiate(nil, t, []types.Type{types.Typ[types.Int]}, false) // only validation can fail
	return instance, "[int]"
}

// useValue has a duplicate key, which does not compile, if the constant's value has changed.
func (u *apiUser) useValue(name string, c *types.Const) {
	value := c.Val().ExactString()
	if strings.Contains(value, "/") && !strings.HasPrefix(value, `"`) {
		value = "1.0 * " + value
	}
	u.declare("var _ = map[bool]int{false: 0, %s == %s: 0}", name, value)
}

func (u *apiUser) useType(name string, t types.Type) {
	if types.Comparable(t) {
		u.declare("var _ map[%s]bool", name)
	}
	if fields, ok := t.Underlying().(*types.Struct); ok {
		for field := range fields.Fields() {
			if field.Exported() {
				u.declare("var _ = %s{%s: *new(%s)}", name, field.Name(), u.text(field.Type()))
			}
		}
	} else if !sealed(t) {
		u.declare("var _ = %s(*new(%s))", name, u.text(t.Underlying()))
	}
	for _, receiver := range []types.Type{t, types.NewPointer(t)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if method.Obj().Exported() {
				u.declare("func _(r %s) { var _ %s = r.%s }", u.text(receiver), u.text(method.Type()), method.Obj().Name())
			}
		}
	}
}

// sealed reports whether a type is an interface that only its own package can write out.
func sealed(t types.Type) bool {
	methods, ok := t.Underlying().(*types.Interface)
	return ok && slices.ContainsFunc(slices.Collect(methods.Methods()), func(m *types.Func) bool { return !m.Exported() })
}

func (u *apiUser) source() string {
	text := "package user\n"
	for path := range u.imports {
		text += fmt.Sprintf("import %q\n", path)
	}
	return text + strings.Join(u.lines, "\n") + "\n"
}
