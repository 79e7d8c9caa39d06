package launch

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"time"
)

// serverName stands in for host names, which need not resolve on a cluster.
const serverName = "drover"

// Credentials are one job's key and its self-signed certificate. Every process
// of the job presents that certificate and trusts no other.
type Credentials struct {
	Certificate []byte `json:"certificate"`
	Key         []byte `json:"key"`
}

// NewCredentials makes credentials that no other job has.
func NewCredentials() (Credentials, error) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		return Credentials{}, err
	}
	// The dates are wide because the nodes' clocks may disagree.
	template := &x509.Certificate{
		DNSNames:  []string{serverName},
		NotBefore: time.Now().AddDate(-1, 0, 0), NotAfter: time.Now().AddDate(10, 0, 0),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	return Credentials{Certificate: certificate, Key: private.Seed()}, err
}

// TLS returns the configuration for both ends of a connection.
func (c Credentials) TLS() (*tls.Config, error) {
	certificate, err := x509.ParseCertificate(c.Certificate)
	if err != nil {
		return nil, fmt.Errorf("the job's certificate is damaged: %w", err)
	}
	if len(c.Key) != ed25519.SeedSize {
		return nil, errors.New("the job's key is damaged")
	}
	trusted := x509.NewCertPool()
	trusted.AddCert(certificate)
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{{Certificate: [][]byte{c.Certificate}, PrivateKey: ed25519.NewKeyFromSeed(c.Key)}},
		RootCAs:      trusted, ServerName: serverName,
		ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert,
	}, nil
}
