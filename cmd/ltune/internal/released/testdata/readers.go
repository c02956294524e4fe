// Command readers reads an export back as a gateway would, and prints its digest.
// The tests build it against the release and against this tree.
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/ltune/ltune/lut/export"
)

func main() {
	data, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	if filepath.Ext(os.Args[1]) == ".bin" {
		table, err := export.ReadBin(data)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(table.Digest)
		return
	}
	table, err := export.ReadJSON(bytes.NewReader(data))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.Digest())
}
