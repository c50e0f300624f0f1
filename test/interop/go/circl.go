package main

import (
	"crypto/rand"
	"slices"

	"github.com/cloudflare/circl/hpke"
	"github.com/cloudflare/circl/kem"
)

func marshalPair(public kem.PublicKey, private kem.PrivateKey) []any {
	return []any{must(private.MarshalBinary()), must(public.MarshalBinary())}
}

type circlSetup struct {
	scheme                          kem.Scheme
	suite                           hpke.Suite
	mode                            int
	info, psk, pskID, senderKey, to []byte
	context                         []byte
	length                          uint
	aad                             []byte
}

func readSetup(r *request) circlSetup {
	id := hpke.KEM(r.id())
	suite := hpke.NewSuite(id, hpke.KDF(r.id()), hpke.AEAD(r.id()))
	return circlSetup{id.Scheme(), suite, r.number(), r.bytes(), r.bytes(), r.bytes(), r.bytes(), r.bytes(), r.bytes(), uint(r.number()), r.bytes()}
}

func (s circlSetup) sealer() ([]byte, hpke.Sealer, error) {
	sender := must(s.suite.NewSender(must(s.scheme.UnmarshalBinaryPublicKey(s.to)), s.info))
	switch s.mode {
	case 0:
		return sender.Setup(rand.Reader)
	case 1:
		return sender.SetupPSK(rand.Reader, s.psk, s.pskID)
	case 2:
		return sender.SetupAuth(rand.Reader, must(s.scheme.UnmarshalBinaryPrivateKey(s.senderKey)))
	}
	return sender.SetupAuthPSK(rand.Reader, must(s.scheme.UnmarshalBinaryPrivateKey(s.senderKey)), s.psk, s.pskID)
}

func (s circlSetup) opener(enc []byte) (hpke.Opener, error) {
	receiver := must(s.suite.NewReceiver(must(s.scheme.UnmarshalBinaryPrivateKey(s.to)), s.info))
	switch s.mode {
	case 0:
		return receiver.Setup(enc)
	case 1:
		return receiver.SetupPSK(enc, s.psk, s.pskID)
	case 2:
		return receiver.SetupAuth(enc, must(s.scheme.UnmarshalBinaryPublicKey(s.senderKey)))
	}
	return receiver.SetupAuthPSK(enc, s.psk, s.pskID, must(s.scheme.UnmarshalBinaryPublicKey(s.senderKey)))
}

var circl = commands{
	"keygen": func(r *request) []any {
		public, private, err := hpke.KEM(r.id()).Scheme().GenerateKeyPair()
		return marshalPair(public, must(private, err))
	},
	"derive": func(r *request) []any { return marshalPair(hpke.KEM(r.id()).Scheme().DeriveKeyPair(r.bytes())) },
	"send": func(r *request) []any {
		s := readSetup(r)
		enc, sealer, err := s.sealer()
		exported := must(sealer, err).Export(s.context, s.length)
		return append([]any{enc, exported}, r.each(func(pt []byte) ([]byte, error) { return sealer.Seal(pt, s.aad) })...)
	},
	"receive": func(r *request) []any {
		s := readSetup(r)
		opener := must(s.opener(r.bytes()))
		exported := opener.Export(s.context, s.length)
		return append([]any{exported}, r.each(func(ct []byte) ([]byte, error) { return opener.Open(ct, s.aad) })...)
	},
	"reply": func(r *request) []any {
		id, aead := hpke.KEM_X25519_HKDF_SHA256, hpke.AEAD(r.id())
		s := circlSetup{scheme: id.Scheme(), suite: hpke.NewSuite(id, hpke.KDF_HKDF_SHA256, aead), to: r.bytes()}
		opener := must(s.opener(r.bytes()))
		cipher := must(aead.New(opener.Export([]byte("response key"), aead.KeySize())))
		baseNonce, sequence := opener.Export([]byte("response nonce"), aead.NonceSize()), byte(0)
		return r.each(func(pt []byte) ([]byte, error) {
			nonce := slices.Clone(baseNonce)
			nonce[len(nonce)-1] ^= sequence
			sequence++
			return cipher.Seal(nil, nonce, pt, nil), nil
		})
	},
}
