// An ODoH client, target and load generator that share no code with hpkit, for its system tests and benchmark.
//
//	peer target|query|load SETTINGS
//
// SETTINGS is a JSON object. No address has a default.
package main

import (
	"crypto/hpke"
	"encoding/json"
	"log"
	"os"
)

type settings struct {
	Kem                 uint16
	Cert, Key, Upstream string // target
	Ca, Target, URL     string // query and load: the target's origin, and where to post
	Name, Type          string
	HTTP1               bool
	Connections, Depth  int // load: Depth requests in flight on each connection
	Seconds             float64
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func printJSON(value any) { check(json.NewEncoder(os.Stdout).Encode(value)) }

func main() {
	commands := map[string]func(settings, hpke.KEM){"target": serveTarget, "query": query, "load": load}
	if len(os.Args) != 3 || commands[os.Args[1]] == nil {
		log.Fatal("usage: peer target|query|load SETTINGS")
	}
	s := settings{Kem: 0x0020, Type: "A"}
	check(json.Unmarshal([]byte(os.Args[2]), &s))
	commands[os.Args[1]](s, must(hpke.NewKEM(s.Kem)))
}
