// A driver for crypto/hpke and crypto/ecdh, or with the argument "circl" for CIRCL. See ../README.md.
package main

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"os"
	"strconv"
	"strings"
)

// request hands out a line's fields in order.
type request struct{ fields []string }

func (r *request) next() string {
	field := r.fields[0]
	r.fields = r.fields[1:]
	return field
}

func (r *request) more() bool    { return len(r.fields) > 0 }
func (r *request) number() int   { return must(strconv.Atoi(r.next())) }
func (r *request) id() uint16    { return uint16(r.number()) }
func (r *request) bytes() []byte { return must(hex.DecodeString(strings.TrimPrefix(r.next(), "-"))) }

// each applies a context's seal or open to the remaining fields.
func (r *request) each(apply func([]byte) ([]byte, error)) (results []any) {
	for r.more() {
		results = append(results, must(apply(r.bytes())))
	}
	return results
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type commands map[string]func(*request) []any

func (c commands) answer(line string) (response string) {
	defer func() {
		if failure := recover(); failure != nil {
			response = fmt.Sprint("error ", failure)
		}
	}()
	r := &request{strings.Fields(line)}
	response = "ok"
	for _, result := range c[r.next()](r) {
		if bytes, isBytes := result.([]byte); !isBytes {
			response += fmt.Sprint(" ", result)
		} else if len(bytes) == 0 {
			response += " -"
		} else {
			response += " " + hex.EncodeToString(bytes)
		}
	}
	return response
}

func main() {
	library := standard
	if len(os.Args) > 1 && os.Args[1] == "circl" {
		library = circl
	}
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 1<<22)
	for lines.Scan() {
		fmt.Println(library.answer(lines.Text()))
	}
}
