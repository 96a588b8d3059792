// The least that any Node program must do for each load: a floor under the node's own figures.
import { Buffer } from 'node:buffer';
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import process from 'node:process';
import { parseHeartbeat } from '../../dist/protocol/heartbeat.js';

const { DMP_DNS_PORT, DMP_HTTP_PORT, BODY_FILE } = process.env;
const IS_RESPONSE = 0x80;

// Each query comes back unread, as its own answer.
const udp = createSocket({ type: 'udp4', lookup: (address, _, done) => done(null, address, 4) });
udp.bind(Number(DMP_DNS_PORT), '127.0.0.1').on('message', (packet, { port, address }) => {
  packet[2] |= IS_RESPONSE;
  udp.send(packet, port, address);
});

// A heartbeat is verified but not stored, and any other request gets one fixed body.
const body = readFileSync(BODY_FILE);
createServer((request, response) => {
  if (request.method !== 'POST') return response.end(body);
  const pieces = [];
  request.on('data', (piece) => pieces.push(piece));
  request.on('end', () => {
    const { ok, value } = parseHeartbeat(JSON.parse(Buffer.concat(pieces).toString()).wire);
    response.statusCode = ok ? 200 : 400;
    response.end(JSON.stringify({ accepted_operator_spk_hex: value?.publicKey }));
  });
}).listen(Number(DMP_HTTP_PORT), '127.0.0.1');
