import { existsSync, writeFileSync } from 'node:fs';
import { encodePublicKeyFile, schemeNamed, writeKeyFile } from '@consensus-engines/crypto';
import { InputError } from '@consensus-engines/formats';
import { Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { schemeFlag } from '../flags.js';

export default class Keygen extends BaseCommand {
  static override summary = 'Write a new key and its public half.';
  static override description = 'Only its owner can read the key, and an existing file is never replaced.';
  static override examples = ['consensus keygen', 'consensus keygen --scheme bls12-381 --out validator.json'];
  static override flags = {
    scheme: schemeFlag({ default: 'ed25519', summary: 'Signature scheme.' }),
    out: Flags.string({
      default: 'key.json',
      helpValue: '<file>',
      summary: 'The key. Its public half goes beside it, as NAME.pub.json.',
    }),
  };

  async run(): Promise<Record<'scheme' | 'publicKey' | 'keyFile' | 'publicKeyFile', string>> {
    const { flags } = await this.parse(Keygen);
    const scheme = schemeNamed(flags.scheme);
    const keyFile = flags.out;
    const publicKeyFile = `${keyFile.replace(/\.json$/i, '')}.pub.json`;
    const taken = [keyFile, publicKeyFile].find((path) => existsSync(path));
    if (taken !== undefined) {
      throw new InputError(
        'KEY_FILE_EXISTS',
        `${taken} already exists, and a key is never overwritten. Choose another --out.`,
      );
    }
    const key = scheme.generateKey();
    writeKeyFile(keyFile, scheme, key);
    writeFileSync(publicKeyFile, encodePublicKeyFile(scheme, key), { flag: 'wx' });
    const publicKey = Buffer.from(key.publicKey).toString('hex');
    this.log(
      `Wrote the ${scheme.name} key ${keyFile}, and its public half ${publicKeyFile}.\nPublic key: ${publicKey}`,
    );
    return { scheme: scheme.name, publicKey, keyFile, publicKeyFile };
  }
}
