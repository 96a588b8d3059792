// The client library only supplies credentials. Its requests have no deadline, open a connection
// each, and pass through models that drop the fields they do not know.
import { KubeConfig } from '@kubernetes/client-node';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { dial, DialingHttpsAgent, type DialOptions, lookUp } from '../../runtime/net/dial.ts';

export interface ApiRequest {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  path: string;
  query?: Record<string, string>;
  body?: object;
  contentType?: string;
}

export class Connection {
  readonly server: string;
  readonly #config = new KubeConfig();
  // Sockets are pooled by their TLS options too, so a new CA or certificate gets new ones.
  readonly #agent = new DialingHttpsAgent({ keepAlive: true, timeout: 30_000 });
  readonly #userAgent: string;

  constructor(userAgent: string) {
    this.#userAgent = userAgent;
    this.#config.loadFromDefault();
    // When it finds no configuration, the library makes up http://localhost:8080.
    const server = this.#config.getCurrentCluster()?.server ?? '';
    if (!server.startsWith('https://')) {
      throw new Error('found no https:// Kubernetes API server; run in a pod, or set KUBECONFIG');
    }
    this.server = server.replace(/\/$/, '');
  }

  /** The signal also ends the body of the response. */
  async send(call: ApiRequest, signal: AbortSignal): Promise<IncomingMessage> {
    const body = call.body ? JSON.stringify(call.body) : '';
    const headers = {
      accept: 'application/json',
      'content-type': call.contentType ?? 'application/json',
      // Without it, Node sends the body of a DELETE with no framing.
      'content-length': Buffer.byteLength(body),
      'user-agent': this.#userAgent,
    };
    const options: DialOptions = {
      method: call.method,
      headers,
      dial: (host, port) => dial(lookUp(host), port, signal),
    };
    // Asked every time, because tokens are rotated.
    await this.#config.applyToHTTPSOptions(options);

    const url = `${this.server}${call.path}?${new URLSearchParams(call.query).toString()}`;
    return new Promise((resolve, reject) => {
      request(url, { ...options, agent: this.#agent, signal }, resolve)
        .on('error', reject)
        .end(body);
    });
  }

  close(): void {
    this.#agent.destroy();
  }
}
