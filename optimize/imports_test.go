package optimize_test

import (
	"os/exec"
	"regexp"
	"testing"
)

func TestSearchLinksNeitherTheStoreNorYAML(t *testing.T) {
	listing, err := exec.Command("go", "list", "-deps", "./search").Output()
	if linked := regexp.MustCompile(`.*(bbolt|yaml).*`).FindAllString(string(listing), -1); err != nil || linked != nil {
		t.Errorf("search links %v, or %v", linked, err)
	}
}
