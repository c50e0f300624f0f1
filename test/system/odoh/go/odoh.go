package main

// The messages of RFC 9230 §5 to §8, on the standard library's HPKE. The KDF is HKDF-SHA256 and the AEAD AES-128-GCM.

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hpke"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
)

const (
	mediaType    = "application/oblivious-dns-message"
	queryType    = 1
	responseType = 2
	maxMessage   = 1 << 17
)

var (
	kdf           = hpke.HKDFSHA256()
	aead          = hpke.AES128GCM()
	errMalformed  = errors.New("malformed message")
	errUnknownKey = errors.New("unknown key id")
)

func uint16Bytes(n int) []byte { return binary.BigEndian.AppendUint16(nil, uint16(n)) }

func vector(content []byte) []byte { return append(uint16Bytes(len(content)), content...) }

func cutVector(b []byte) (content, rest []byte, ok bool) {
	if len(b) < 2 || len(b) < 2+int(binary.BigEndian.Uint16(b)) {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(b))
	return b[2:end], b[end:], true
}

// cutPair reads two vectors that fill b.
func cutPair(b []byte) (first, second []byte, ok bool) {
	first, rest, _ := cutVector(b)
	second, rest, ok = cutVector(rest)
	return first, second, ok && len(rest) == 0
}

type config struct {
	key      hpke.PublicKey
	contents []byte
	keyID    []byte
}

func newConfig(key hpke.PublicKey) config {
	contents := slices.Concat(
		uint16Bytes(int(key.KEM().ID())), uint16Bytes(int(kdf.ID())), uint16Bytes(int(aead.ID())), vector(key.Bytes()))
	return config{key, contents, must(hkdf.Key(sha256.New, contents, nil, "odoh key id", sha256.Size))}
}

func (c config) list() []byte { return vector(append(uint16Bytes(1), vector(c.contents)...)) }

// findConfig gives the first config of a list that has this KEM.
func findConfig(configs []byte, kem hpke.KEM) (config, error) {
	list, _, _ := cutVector(configs)
	for len(list) > 2 {
		version := binary.BigEndian.Uint16(list)
		contents, rest, _ := cutVector(list[2:])
		list = rest
		if version != 1 || len(contents) < 8 {
			continue
		}
		if key, err := kem.NewPublicKey(contents[8:]); err == nil && bytes.Equal(newConfig(key).contents, contents) {
			return newConfig(key), nil
		}
	}
	return config{}, errors.New("no usable config")
}

func header(messageType byte, keyID []byte) []byte {
	return append([]byte{messageType}, vector(keyID)...)
}

func parseMessage(message []byte, messageType byte) (keyID, encrypted []byte, err error) {
	if len(message) > 0 && message[0] == messageType {
		if keyID, encrypted, ok := cutPair(message[1:]); ok {
			return keyID, encrypted, nil
		}
	}
	return nil, nil, errMalformed
}

func pad(dnsMessage []byte, block int) []byte {
	return append(vector(dnsMessage), vector(make([]byte, (block-len(dnsMessage)%block)%block))...)
}

func unpad(plaintext []byte) ([]byte, error) {
	dnsMessage, padding, ok := cutPair(plaintext)
	if !ok || bytes.Count(padding, []byte{0}) != len(padding) {
		return nil, errMalformed
	}
	return dnsMessage, nil
}

// A transaction is what both ends keep from a query for its response.
type transaction struct{ secret, plaintext []byte }

func (t transaction) responseCipher(responseNonce []byte) (cipher.AEAD, []byte) {
	prk := must(hkdf.Extract(sha256.New, t.secret, slices.Concat(t.plaintext, vector(responseNonce))))
	block := must(aes.NewCipher(must(hkdf.Expand(sha256.New, prk, "odoh key", 16))))
	return must(cipher.NewGCM(block)), must(hkdf.Expand(sha256.New, prk, "odoh nonce", 12))
}

func sealQuery(c config, dnsMessage []byte) ([]byte, transaction) {
	enc, sender, err := hpke.NewSender(c.key, kdf, aead, []byte("odoh query"))
	check(err)
	aad, plaintext := header(queryType, c.keyID), pad(dnsMessage, 128)
	message := slices.Concat(aad, vector(slices.Concat(enc, must(sender.Seal(aad, plaintext)))))
	return message, transaction{must(sender.Export("odoh response", 16)), plaintext}
}

func openQuery(c config, key hpke.PrivateKey, encLength int, message []byte) ([]byte, transaction, error) {
	keyID, encrypted, err := parseMessage(message, queryType)
	if err == nil && !bytes.Equal(keyID, c.keyID) {
		return nil, transaction{}, errUnknownKey
	}
	if err != nil || len(encrypted) < encLength {
		return nil, transaction{}, errMalformed
	}
	recipient, err := hpke.NewRecipient(encrypted[:encLength:encLength], key, kdf, aead, []byte("odoh query"))
	if err != nil {
		return nil, transaction{}, err
	}
	plaintext, err := recipient.Open(header(queryType, keyID), encrypted[encLength:])
	if err != nil {
		return nil, transaction{}, err
	}
	dnsMessage, err := unpad(plaintext)
	return dnsMessage, transaction{must(recipient.Export("odoh response", 16)), plaintext}, err
}

func (t transaction) sealResponse(dnsMessage []byte) []byte {
	responseNonce := make([]byte, 16)
	rand.Read(responseNonce)
	gcm, nonce := t.responseCipher(responseNonce)
	aad := header(responseType, responseNonce)
	return slices.Concat(aad, vector(gcm.Seal(nil, nonce, pad(dnsMessage, 468), aad)))
}

func (t transaction) openResponse(message []byte) ([]byte, error) {
	responseNonce, encrypted, err := parseMessage(message, responseType)
	if err != nil {
		return nil, err
	}
	gcm, nonce := t.responseCipher(responseNonce)
	plaintext, err := gcm.Open(nil, nonce, encrypted, header(responseType, responseNonce))
	if err != nil {
		return nil, err
	}
	return unpad(plaintext)
}
