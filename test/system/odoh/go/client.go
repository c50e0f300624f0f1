package main

import (
	"bytes"
	"crypto/hpke"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
)

func protocols(s settings) *http.Protocols {
	var p http.Protocols
	p.SetHTTP1(s.HTTP1)
	p.SetHTTP2(!s.HTTP1)
	return &p
}

func newClient(s settings) *http.Client {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(s.Ca))
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: roots}, Protocols: protocols(s), MaxIdleConnsPerHost: s.Depth}
	return &http.Client{Transport: transport, Timeout: 30 * time.Second}
}

func fetchConfig(s settings, kem hpke.KEM) config {
	response := must(newClient(s).Get(s.Target + "/.well-known/odohconfigs"))
	defer response.Body.Close()
	return must(findConfig(must(io.ReadAll(response.Body)), kem))
}

func question(s settings) []byte {
	return must(new(dns.Msg).SetQuestion(dns.Fqdn(s.Name), dns.StringToType[s.Type]).SetEdns0(1232, false).Pack())
}

// post gives the DNS response only when the status is 200.
func post(client *http.Client, url string, message []byte, t transaction) (*http.Response, *dns.Msg) {
	request := must(http.NewRequest("POST", url, bytes.NewReader(message)))
	request.Header.Set("Content-Type", mediaType)
	request.Header.Set("Accept", mediaType)
	response := must(client.Do(request))
	defer response.Body.Close()
	body := must(io.ReadAll(response.Body))
	if response.StatusCode != http.StatusOK {
		return response, nil
	}
	if response.Header.Get("Content-Type") != mediaType {
		log.Fatal("wrong content type")
	}
	var reply dns.Msg
	check(reply.Unpack(must(t.openResponse(body))))
	return response, &reply
}

func query(s settings, kem hpke.KEM) {
	message, t := sealQuery(fetchConfig(s, kem), question(s))
	response, reply := post(newClient(s), s.URL, message, t)
	if reply == nil {
		log.Fatal(response.Status)
	}
	answers := []string{}
	for _, record := range reply.Answer {
		answers = append(answers, record.String())
	}
	printJSON(map[string]any{"http": response.ProtoMajor, "rcode": dns.RcodeToString[reply.Rcode], "answers": answers})
}

// load keeps a fixed number of requests in flight. Every response is opened, and must hold an answer or be a 503.
func load(s settings, kem hpke.KEM) {
	published := fetchConfig(s, kem)
	var lock sync.Mutex
	var workers sync.WaitGroup
	var latencies []float64
	refused := 0
	var clients []*http.Client
	for range s.Connections {
		client := newClient(s)
		message, t := sealQuery(published, question(s))
		post(client, s.URL, message, t)
		clients = append(clients, client)
	}
	end := time.Now().Add(time.Duration(s.Seconds * float64(time.Second)))
	for _, client := range slices.Repeat(clients, s.Depth) {
		// Sealed once, to leave the CPU to the server. Neither target keeps anything from one query for the next.
		message, t := sealQuery(published, question(s))
		workers.Go(func() {
			for start := time.Now(); start.Before(end); start = time.Now() {
				response, reply := post(client, s.URL, message, t)
				lock.Lock()
				switch {
				case reply != nil && len(reply.Answer) > 0:
					latencies = append(latencies, time.Since(start).Seconds()*1000)
				case response.StatusCode == http.StatusServiceUnavailable:
					refused++
				default:
					log.Fatal("no answer: ", response.Status)
				}
				lock.Unlock()
			}
		})
	}
	workers.Wait()
	slices.Sort(latencies)
	n := len(latencies)
	if n == 0 {
		log.Fatal("no query was answered")
	}
	printJSON(map[string]any{"answered": n, "refused": refused, "median": latencies[n/2], "p99": latencies[n*99/100]})
}
