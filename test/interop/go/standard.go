package main

import (
	"crypto/ecdh"
	"crypto/hpke"
	"crypto/rand"
	"time"
)

var curves = map[uint16]ecdh.Curve{0x10: ecdh.P256(), 0x11: ecdh.P384(), 0x12: ecdh.P521(), 0x20: ecdh.X25519()}

func keyPair(key hpke.PrivateKey) []any { return []any{must(key.Bytes()), key.PublicKey().Bytes()} }

// baseSetup reads the fields up to the sender's key. crypto/hpke has Base mode alone.
func baseSetup(r *request) (hpke.KEM, hpke.KDF, hpke.AEAD, []byte) {
	kem, kdf, aead := must(hpke.NewKEM(r.id())), must(hpke.NewKDF(r.id())), must(hpke.NewAEAD(r.id()))
	mode, info, _, _, _ := r.number(), r.bytes(), r.bytes(), r.bytes(), r.bytes()
	if mode != 0 {
		panic("unsupported mode")
	}
	return kem, kdf, aead, info
}

func nanosecondsEach(count int, call func()) int64 {
	start := time.Now()
	for range count {
		call()
	}
	return time.Since(start).Nanoseconds() / int64(count)
}

var standard = commands{
	"keygen": func(r *request) []any { return keyPair(must(must(hpke.NewKEM(r.id())).GenerateKey())) },
	"derive": func(r *request) []any { return keyPair(must(must(hpke.NewKEM(r.id())).DeriveKeyPair(r.bytes()))) },
	"send": func(r *request) []any {
		kem, kdf, aead, info := baseSetup(r)
		enc, sender, err := hpke.NewSender(must(kem.NewPublicKey(r.bytes())), kdf, aead, info)
		exported, aad := must(must(sender, err).Export(string(r.bytes()), r.number())), r.bytes()
		return append([]any{enc, exported}, r.each(func(pt []byte) ([]byte, error) { return sender.Seal(aad, pt) })...)
	},
	"receive": func(r *request) []any {
		kem, kdf, aead, info := baseSetup(r)
		key, context, length, aad := must(kem.NewPrivateKey(r.bytes())), r.bytes(), r.number(), r.bytes()
		recipient := must(hpke.NewRecipient(r.bytes(), key, kdf, aead, info))
		exported := must(recipient.Export(string(context), length))
		return append([]any{exported}, r.each(func(ct []byte) ([]byte, error) { return recipient.Open(aad, ct) })...)
	},
	"time": func(r *request) []any {
		key, message, count := must(must(hpke.NewKEM(r.id())).GenerateKey()), make([]byte, r.number()), r.number()
		to, kdf, aead := key.PublicKey(), hpke.HKDFSHA256(), hpke.AES128GCM()
		var sealed []byte
		return []any{
			nanosecondsEach(count, func() { sealed = must(hpke.Seal(to, kdf, aead, nil, message)) }),
			nanosecondsEach(count, func() { must(hpke.Open(key, kdf, aead, nil, sealed)) }),
		}
	},
	"ecdh": func(r *request) []any {
		curve := curves[r.id()]
		key := must(curve.GenerateKey(rand.Reader))
		return []any{key.PublicKey().Bytes(), must(key.ECDH(must(curve.NewPublicKey(r.bytes()))))}
	},
}
