import { execFileSync } from 'node:child_process';
import { readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './harness.js';

/** Reserved for documentation, and in any case without a route out of the test's namespace. */
const SUBNET = '192.0.2';

function run(line: string, input?: string) {
  const [program, ...args] = line.split(' ');
  execFileSync(program, args, { input });
}

/** Hosts on one bridge, each a network namespace with a name. Only for use under tools/hosts.js. */
export class Hosts {
  readonly names: string[];
  readonly addresses: string[];
  readonly #hostsFile = join(scratch(), 'hosts');

  constructor(count: number) {
    const outer = process.env.HOSTS_OUTER_NAMESPACES;
    if (!outer || ['net', 'mnt'].some((kind) => outer.includes(readlinkSync(`/proc/self/ns/${kind}`))))
      throw new Error("This would change the machine's own network. Run it by npm run test:hosts.");
    this.names = Array.from({ length: count }, (_, id) => `host${id}.test`);
    this.addresses = this.names.map((_, id) => `${SUBNET}.${10 + id}`);
    this.#publishNames();
    execFileSync('mount', ['--bind', this.#hostsFile, '/etc/hosts']);
    // `ip netns` keeps its names here.
    run('mount -t tmpfs tmpfs /run');
    run('ip link add name switch up type bridge');
    run(`ip address add ${SUBNET}.1/24 dev switch`);
    for (const [id, name] of this.names.entries()) {
      run(`ip netns add ${name}`);
      run(`ip link add name port${id} master switch up type veth peer name eth0 netns ${name}`);
      run(`ip -n ${name} link set eth0 up`);
      run(`ip -n ${name} address add ${this.addresses[id]}/24 dev eth0`);
    }
  }

  /** Put before a command, these words run it on that host. */
  on(id: number) {
    return ['ip', 'netns', 'exec', this.names[id]];
  }

  /** Packets between groups vanish without an answer. Clients still reach every host. */
  partition(...groups: number[][]) {
    for (const group of groups) {
      const others = this.addresses.filter((_, id) => !group.includes(id));
      for (const id of group) this.#filter(id, 'input', `ip saddr { ${others.join(', ')} } drop`);
    }
  }

  /** The host can answer connections, but open none. */
  forbidDialling(id: number) {
    this.#filter(id, 'output', 'tcp flags & (syn | ack) == syn drop');
  }

  heal() {
    for (const id of this.names.keys()) run(`${this.on(id).join(' ')} nft flush ruleset`);
  }

  /** Gives a host another address under the same name. */
  move(id: number) {
    this.addresses[id] = `${SUBNET}.${100 + id}`;
    run(`ip -n ${this.names[id]} -4 address flush dev eth0`);
    run(`ip -n ${this.names[id]} address add ${this.addresses[id]}/24 dev eth0`);
    this.#publishNames();
  }

  #filter(id: number, hook: string, rule: string) {
    const chain = `chain ${hook} { type filter hook ${hook} priority 0; ${rule}; }`;
    run(`${this.on(id).join(' ')} nft -f -`, `table ip faults {\n${chain}\n}\n`);
  }

  #publishNames() {
    writeFileSync(this.#hostsFile, this.names.map((name, id) => `${this.addresses[id]} ${name}\n`).join(''));
  }
}
