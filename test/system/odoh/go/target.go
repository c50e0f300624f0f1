package main

import (
	"bufio"
	"crypto/hpke"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"syscall"

	"github.com/miekg/dns"
)

// Each socket serves as many queries as one of hpkit's does, so that the benchmark compares like with like.
const queriesPerPort = 64

type port struct {
	conn    *dns.Conn
	queries int
}

type resolver struct {
	address string
	idle    chan *port
}

func (r resolver) exchange(query *dns.Msg) (*dns.Msg, error) {
	var client dns.Client
	var p *port
	select {
	case p = <-r.idle:
	default:
		conn, err := client.Dial(r.address)
		if err != nil {
			return nil, err
		}
		p = &port{conn: conn}
	}
	reply, _, err := client.ExchangeWithConn(query, p.conn)
	if p.queries++; err == nil && p.queries < queriesPerPort && len(r.idle) < cap(r.idle)/2 {
		r.idle <- p
	} else {
		p.conn.Close()
	}
	if err == nil && reply.Truncated {
		reply, _, err = (&dns.Client{Net: "tcp"}).Exchange(query, r.address)
	}
	return reply, err
}

func (r resolver) resolve(query *dns.Msg) []byte {
	id := query.Id
	query.Id = dns.Id()
	reply, err := r.exchange(query)
	if err != nil {
		reply = new(dns.Msg).SetRcode(query, dns.RcodeServerFailure)
	}
	reply.Id, reply.Compress = id, true
	return must(reply.Pack())
}

// serveTarget prints its port, then its CPU time for each line of input, and ends with that input.
func serveTarget(s settings, kem hpke.KEM) {
	key := must(kem.GenerateKey())
	published := newConfig(key.PublicKey())
	enc, _, err := hpke.NewSender(key.PublicKey(), kdf, aead, nil)
	check(err)
	upstream := resolver{s.Upstream, make(chan *port, 4096)}

	http.HandleFunc("GET /.well-known/odohconfigs", func(w http.ResponseWriter, _ *http.Request) {
		w.Write(published.list())
	})
	http.HandleFunc("POST /dns-query", func(w http.ResponseWriter, r *http.Request) {
		// As strict as some targets in the field.
		if r.Header.Get("Content-Type") != mediaType || r.Header.Get("Accept") != mediaType {
			http.Error(w, "wrong content type or Accept", http.StatusBadRequest)
			return
		}
		body, _ := io.ReadAll(io.LimitReader(r.Body, maxMessage))
		dnsMessage, t, err := openQuery(published, key, len(enc), body)
		var query dns.Msg
		switch {
		case errors.Is(err, errUnknownKey):
			http.Error(w, err.Error(), http.StatusUnauthorized)
		case err != nil || query.Unpack(dnsMessage) != nil:
			http.Error(w, "bad query", http.StatusBadRequest)
		default:
			w.Header().Set("Content-Type", mediaType)
			w.Header().Set("Cache-Control", "no-cache, no-store")
			w.Write(t.sealResponse(upstream.resolve(&query)))
		}
	})

	certificate := must(tls.X509KeyPair([]byte(s.Cert), []byte(s.Key)))
	server := http.Server{TLSConfig: &tls.Config{Certificates: []tls.Certificate{certificate}}, Protocols: protocols(s)}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { check(server.ServeTLS(listener, "", "")) }()
	printJSON(map[string]int{"port": listener.Addr().(*net.TCPAddr).Port})
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		var usage syscall.Rusage
		check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		printJSON(map[string]float64{"cpu": float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9})
	}
}
