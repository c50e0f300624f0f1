// Which addresses are on the public Internet, after IANA's special-purpose registries (RFC 6890).

import { BlockList, isIPv4, isIPv6 } from 'node:net';
import { once } from '../../base/once.js';

const subnets = (family: 'ipv4' | 'ipv6', ...prefixes: string[]): (() => BlockList) =>
  once(() => {
    const list = new BlockList();
    for (const [address, length] of prefixes.map((prefix) => prefix.split('/'))) {
      list.addSubnet(address as string, Number(length), family);
    }
    return list;
  });

const specialV4 = subnets(
  'ipv4',
  '0.0.0.0/8', // this network
  '10.0.0.0/8', // private
  '100.64.0.0/10', // carrier-grade NAT
  '127.0.0.0/8', // loopback
  '169.254.0.0/16', // link-local
  '172.16.0.0/12', // private
  '192.0.0.0/24', // protocol assignments
  '192.0.2.0/24', // documentation
  '192.88.99.0/24', // 6to4 relays
  '192.168.0.0/16', // private
  '198.18.0.0/15', // benchmarking
  '198.51.100.0/24', // documentation
  '203.0.113.0/24', // documentation
  '224.0.0.0/3', // multicast, reserved and broadcast
);

/** Outside it lie loopback, local and multicast addresses, and the mapped and NAT64 ones that stand for any of IPv4. */
const globalUnicastV6 = subnets('ipv6', '2000::/3');

const specialV6 = subnets(
  'ipv6',
  '2001::/23', // protocol assignments, with Teredo
  '2001:db8::/32', // documentation
  '2002::/16', // 6to4, which stands for an IPv4 address
  '3fff::/20', // documentation
);

export function isPublicAddress(address: string): boolean {
  if (isIPv4(address)) return !specialV4().check(address, 'ipv4');
  if (!isIPv6(address) || address.includes('%')) return false;
  return globalUnicastV6().check(address, 'ipv6') && !specialV6().check(address, 'ipv6');
}
