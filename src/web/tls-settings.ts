import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createRequire } from 'node:module';
import type { SecureContextOptions } from 'node:tls';
import * as z from 'zod';
import { InputError, located } from '../text/input-error.js';
import { readText } from '../text/read-text.js';

export interface TlsSettings {
  context: SecureContextOptions;
  clients: { requested: boolean; required: boolean; verified: boolean; ca?: string; allowedNames?: string[] };
}

const CLIENT_AUTH = {
  NoClientCert: { requested: false, required: false, verified: false },
  RequestClientCert: { requested: true, required: false, verified: false },
  RequireAnyClientCert: { requested: true, required: true, verified: false },
  RequireClientCert: { requested: true, required: true, verified: false },
  VerifyClientCertIfGiven: { requested: true, required: false, verified: true },
  RequireAndVerifyClientCert: { requested: true, required: true, verified: true },
};
const VERSIONS = { TLS12: 'TLSv1.2', TLS13: 'TLSv1.3' } as const;

const text = z.string().nullish();
const version = z.enum(['TLS12', 'TLS13']);
const CURVES = { CurveP256: 'P-256', CurveP384: 'P-384', CurveP521: 'P-521', X25519: 'X25519' };
const GO_CIPHER =
  /^TLS_(?:(ECDHE)_(RSA|ECDSA)|RSA)_WITH_(AES_(?:128|256)_(?:GCM_SHA256|GCM_SHA384|CBC_SHA)|CHACHA20_POLY1305(?:_SHA256)?)$/;

// Go lets TLS 1.3's suites be named, and pays no heed to that.
const cipher = z
  .string()
  .refine(
    (name) => GO_CIPHER.test(name) || /^TLS_(AES|CHACHA20)_\w+$/.test(name),
    "expected Go's name of a cipher suite, such as TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256",
  );

export const tlsSchema = z.strictObject({
  cert: text,
  cert_file: text,
  // Not typed here, so that no error shows it.
  key: z.unknown().optional(),
  key_file: text,
  client_ca: text,
  client_ca_file: text,
  client_auth_type: z.preprocess(
    (type) => (type === '' ? undefined : type),
    z.enum(Object.keys(CLIENT_AUTH) as (keyof typeof CLIENT_AUTH)[]).default('NoClientCert'),
  ),
  client_allowed_sans: z.array(z.string()).min(1).optional(),
  min_version: version.default('TLS12'),
  max_version: version.default('TLS13'),
  prefer_server_cipher_suites: z.boolean().default(true),
  cipher_suites: z.array(cipher).default([]),
  curve_preferences: z.array(z.enum(Object.keys(CURVES) as (keyof typeof CURVES)[])).default([]),
});
type Section = z.infer<typeof tlsSchema>;
type InFolder = (name: string) => string;

/** As for exporter-toolkit, a section that names no certificate and asks nothing of clients means plain HTTP. */
export function asksForTls({ cert, cert_file, key, key_file, client_ca, client_ca_file, ...rest }: Section): boolean {
  const isGiven = [cert, cert_file, key, key_file, client_ca, client_ca_file, rest.client_allowed_sans].some(Boolean);
  return isGiven || rest.client_auth_type !== 'NoClientCert';
}

/** OpenSSL's names for the suites of TLS 1.2, after those of TLS 1.3. */
function openSslCiphers(goNames: string[]): string | undefined {
  const names = goNames.flatMap((name) => {
    const [, exchange, signature, rest] = GO_CIPHER.exec(name) ?? [];
    const bulk = rest?.replace('AES_', 'AES').replace('_CBC', '').replace('POLY1305_SHA256', 'POLY1305');
    return bulk ? [exchange, signature, bulk.replaceAll('_', '-')].filter(Boolean).join('-') : [];
  });
  const modern = ['TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256', 'TLS_AES_128_GCM_SHA256'];
  return goNames.length > 0 ? [...modern, ...names].join(':') : undefined;
}

/** Reads the files that the section names, and proves that a server can start with them. */
export function tlsSettings(section: Section, inFolder: InFolder): TlsSettings {
  const cert = readPem(section, 'cert', inFolder, checkCertificates);
  const key = readPem(section, 'key', inFolder, checkKey);
  if (cert === undefined) throw new InputError("cert_file is missing; give the path of the server's certificate");
  if (key === undefined) throw new InputError("key_file is missing; give the path of the server's private key");
  if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
    throw new InputError("the key is not the certificate's; give a matching pair, the server's own certificate first");
  }
  if (section.min_version > section.max_version) throw new InputError('min_version is above max_version; swap them');
  const clients = clientRules(section, readPem(section, 'client_ca', inFolder, checkCertificates));
  const context = {
    cert,
    key,
    ca: clients.ca,
    minVersion: VERSIONS[section.min_version],
    maxVersion: VERSIONS[section.max_version],
    ciphers: openSslCiphers(section.cipher_suites),
    ecdhCurve: section.curve_preferences.map((curve) => CURVES[curve]).join(':') || undefined,
    honorCipherOrder: section.prefer_server_cipher_suites,
  };
  try {
    loadTls().createSecureContext(context);
  } catch (error) {
    throw new InputError(`OpenSSL refuses the certificate or key (${(error as Error).message}); make new ones`);
  }
  return { context, clients };
}

/** On demand, as most installations never need it. */
export function loadTls(): typeof import('node:tls') {
  return createRequire(import.meta.url)('node:tls') as typeof import('node:tls');
}

function clientRules(section: Section, ca: string | undefined): TlsSettings['clients'] {
  const { client_auth_type: type, client_allowed_sans: allowedNames } = section;
  const rules = CLIENT_AUTH[type];
  if (ca !== undefined && !rules.requested) {
    throw new InputError('a client CA has no effect alone; add client_auth_type: RequireAndVerifyClientCert');
  }
  // OpenSSL would otherwise trust every public authority.
  if (ca === undefined && rules.verified) {
    throw new InputError(`${type} needs client_ca_file; give the certificate of the authority that signs your clients`);
  }
  if (allowedNames && !(rules.required && rules.verified)) {
    throw new InputError('client_allowed_sans protects nothing without client_auth_type: RequireAndVerifyClientCert');
  }
  return { ...rules, ca, allowedNames };
}

function readPem(
  section: Section,
  name: 'cert' | 'key' | 'client_ca',
  inFolder: InFolder,
  check: (pem: string) => void,
): string | undefined {
  const [inline, file] = [section[name], section[`${name}_file`]];
  if (inline && file) throw new InputError(`${name} and ${name}_file are both set; keep one`);
  if (!inline && !file) return undefined;
  if (file?.includes('-----BEGIN')) throw new InputError(`${name}_file takes a path; put PEM text under ${name}`);
  return located(file ? `${name}_file` : name, () => {
    const pem = file ? readText(inFolder(file), { what: 'PEM file' }) : inline;
    if (typeof pem !== 'string') throw new InputError('expected PEM text');
    check(pem);
    return pem;
  });
}

// OpenSSL skips what it cannot read, which would leave a chain or a list of authorities short without a word.
function checkCertificates(pem: string): void {
  const [, ...blocks] = `\n${pem}`.split(/(?=-----BEGIN CERTIFICATE-----)/);
  if (blocks.length === 0)
    throw new InputError('expected a certificate in PEM form, from "-----BEGIN CERTIFICATE-----"');
  blocks.forEach((block, index) => {
    try {
      new X509Certificate(block);
    } catch {
      throw new InputError(`certificate ${index + 1} is damaged or cut short; copy it again`);
    }
  });
}

function checkKey(pem: string): void {
  if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(pem)) {
    throw new InputError('the key has a passphrase; remove it with: openssl pkey -in OLD -out NEW');
  }
  try {
    createPrivateKey(pem);
  } catch {
    throw new InputError('expected a private key in PEM form, from "-----BEGIN PRIVATE KEY-----"');
  }
}
