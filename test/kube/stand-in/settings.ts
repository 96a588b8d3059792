import { pino } from 'pino';

function required(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set; start this with make kube-up`);
  return value;
}

export const STATE = required('STATE');
export const NODE_ADDRESS = required('NODE_ADDRESS');
export const NODE_NAME = 'local';
export const LOG_PORT = 10250;

export const log = pino({ base: null, timestamp: pino.stdTimeFunctions.isoTime });

export function podFolder(uid: string): string {
  return `${STATE}/pods/${uid}`;
}
