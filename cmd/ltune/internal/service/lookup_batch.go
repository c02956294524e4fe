package service

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

const batchExample = `{"points": [{"sensors": 50, "ed_rate": "6.8/s"}]}`

type batchJSON struct {
	Digest  string            `json:"digest"`
	Answers []json.RawMessage `json:"answers"`
}

// lookUpBatch answers all points from one version of the table, or none.
func lookUpBatch(w http.ResponseWriter, r *http.Request, e *entry) error {
	common, strict, err := readLookupQuery(r)
	if err != nil {
		return err
	}
	objects, err := readBatch(r)
	if err != nil {
		return err
	}
	points := make([][]float64, len(objects))
	for i, object := range objects {
		if points[i], err = e.batchPoint(object, common); err == nil && strict && e.table.Lookup(points[i]).Clamped != 0 {
			_, err = e.answer(points[i], strict)
		}
		if err != nil {
			return fmt.Errorf("points[%d]: %w", i, err)
		}
	}
	j := batchJSON{Digest: e.table.Digest(), Answers: make([]json.RawMessage, len(points))}
	for i, point := range points {
		answer, _ := e.answer(point, false) // only a strict lookup fails
		j.Answers[i] = e.appendAnswer(nil, point, answer)
	}
	return writeJSON(w, http.StatusOK, j)
}

func readBatch(r *http.Request) ([]json.RawMessage, error) {
	body, err := readBody(r, "send less at a time")
	if err == nil {
		body, err = textfile.ReadAll(bytes.NewReader(body), "the body", 2*maxBodyBytes)
	}
	if err != nil {
		return nil, err
	}
	var batch map[string]json.RawMessage
	err = json.Unmarshal(body, &batch)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(body[:syntax.Offset], []byte("\n"))
		return nil, param.Invalidf("the body, line %d: %v; send JSON like %s", line, err, batchExample)
	}
	list := json.NewDecoder(bytes.NewReader(batch["points"]))
	if first, _ := list.Token(); first != json.Delim('[') || len(batch) != 1 {
		return nil, param.Invalidf("the body must hold a list of points and nothing else; send JSON like %s", batchExample)
	}
	var objects []json.RawMessage
	for list.More() {
		if len(objects) == maxBatchPoints {
			return nil, refuse(http.StatusRequestEntityTooLarge, "the batch is above the limit of %d points; split it", maxBatchPoints)
		}
		var object json.RawMessage
		if err := list.Decode(&object); err != nil {
			return nil, err
		}
		objects = append(objects, object)
	}
	return objects, nil
}

// batchPoint reads an object token by token, so that a repeated key is noticed. The object is valid JSON.
func (e *entry) batchPoint(object json.RawMessage, common []param.Value) ([]float64, error) {
	members := json.NewDecoder(bytes.NewReader(object))
	members.UseNumber()
	if first, _ := members.Token(); first != json.Delim('{') {
		return nil, param.Invalidf("%.40s is not a point; send JSON like %s", object, batchExample)
	}
	var values []param.Value
	for members.More() {
		key, _ := members.Token()
		def, err := param.Find(fmt.Sprint(key))
		if err != nil {
			return nil, err
		}
		value, _ := members.Token()
		if _, nested := value.(json.Delim); nested || value == nil {
			return nil, param.Invalidf("%s has no single value; give a number, or a string with a unit", def.Name)
		}
		v, err := def.Parse(fmt.Sprint(value))
		if err != nil {
			return nil, err
		}
		values = append(values, param.Value{Name: def.Name, Value: v})
	}
	return e.table.Point(append(values, common...))
}
