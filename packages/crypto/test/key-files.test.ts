import { execFileSync, spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import {
  bls12381,
  ed25519,
  encodeKeyFile,
  encodePublicKeyFile,
  parseKeyFile,
  parsePublicKeyFile,
  readKeyFile,
  schemeNamed,
  schemeNames,
  writeKeyFile,
} from '../src/index.js';

const folder = mkdtempSync(join(tmpdir(), 'keys-'));
afterAll(() => rmSync(folder, { recursive: true }));
const hasOpenssl = spawnSync('openssl', ['version']).stdout?.toString().startsWith('OpenSSL 3');
const openssl = (line) =>
  execFileSync('openssl', line.split(' '), { cwd: folder, encoding: 'utf8', stdio: 'pipe' });
const pem = (type, options, encoding = {}) =>
  generateKeyPairSync(type, options).privateKey.export({ format: 'pem', type: 'pkcs8', ...encoding });

function expectPair(name, privateText, publicText) {
  const { scheme, key } = parseKeyFile(privateText);
  const other = parsePublicKeyFile(publicText);
  expect([scheme.name, other.scheme.name]).toEqual([name, name]);
  expect(other.publicKey).toEqual(key.publicKey);
  expect(scheme.verifier(other.publicKey).verify(Buffer.of(1), key.sign(Buffer.of(1)))).toBe(true);
}

test.each(schemeNames)('%s keys survive their JSON files', (name) => {
  const scheme = schemeNamed(name);
  const key = scheme.generateKey(Buffer.of(1));
  const text = encodeKeyFile(scheme, key);
  expectPair(name, text, encodePublicKeyFile(scheme, key));
  expectPair(name, text, text);
  expect(encodePublicKeyFile(scheme, key)).not.toContain(JSON.parse(text).secret);
});

test.each([
  ['ed25519', 'genpkey -algorithm ed25519 -out key.pem', () => pem('ed25519')],
  [
    'secp256k1',
    'ecparam -name secp256k1 -genkey -out key.pem',
    () => pem('ec', { namedCurve: 'secp256k1' }, { type: 'sec1' }),
  ],
  [
    'p256',
    'genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out key.pem',
    () => pem('ec', { namedCurve: 'P-256' }),
  ],
  [
    'rsa',
    'genrsa -traditional -out key.pem 2048',
    () => pem('rsa', { modulusLength: 2048 }, { type: 'pkcs1' }),
  ],
])('%s loads from openssl %s', (name, command, substitute) => {
  if (!hasOpenssl) {
    const text = substitute();
    return expectPair(name, text, text);
  }
  openssl(command);
  const text = readFileSync(join(folder, 'key.pem'), 'utf8');
  expectPair(name, text, openssl('pkey -in key.pem -pubout'));
  const certificate = openssl('req -new -x509 -key key.pem -subj /CN=validator');
  expectPair(name, text, certificate);
  expect(() => parseKeyFile(certificate)).toThrow('cannot sign');
});

const good = JSON.parse(encodeKeyFile(ed25519, ed25519.generateKey(Buffer.of(1))));
const edited = (fields) => JSON.stringify({ ...good, ...fields });
const locked = { cipher: 'aes-128-cbc', passphrase: 'secret' };

test.each([
  ['encrypted with a passphrase', pem('ed25519', {}, locked)],
  ['Decrypt it', pem('ec', { namedCurve: 'P-256' }, { type: 'sec1', ...locked })],
  ['secp384r1 are not supported', pem('ec', { namedCurve: 'P-384' })],
  ['1024 bits', pem('rsa', { modulusLength: 1024 })],
  ['no private key', pem('ed25519').slice(0, 50)],
  ['neither a JSON object nor PEM', ''],
  ['Upgrade', edited({ version: 2 })],
  ['not hexadecimal', edited({ secret: 'zz' })],
  ['does not belong', edited({ secret: '00'.repeat(32) })],
  ['holds no secret', edited({ secret: undefined })],
])('a bad file says "%s"', (reason, text) => {
  expect(() => parseKeyFile(text)).toThrow(reason);
});

test('a BLS public key needs its own proof of possession', () => {
  const [own, other] = [1, 2].map((seed) =>
    JSON.parse(encodePublicKeyFile(bls12381, bls12381.generateKey(Buffer.of(seed)))),
  );
  for (const possession of [other.possession, undefined]) {
    expect(() => parsePublicKeyFile(JSON.stringify({ ...own, possession }))).toThrow('possession');
  }
});

test('a written key is private and is never overwritten', () => {
  const path = join(folder, 'new', 'key.json');
  const key = ed25519.generateKey();
  expect(() => readKeyFile(path)).toThrow(`Cannot read the key file ${path}`);
  writeKeyFile(path, ed25519, key);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(() => writeKeyFile(path, ed25519, ed25519.generateKey())).toThrow('never overwritten');
  expect(readKeyFile(path).key.secret).toEqual(key.secret);
});
