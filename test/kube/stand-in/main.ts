// Stands in for the kubelet and kube-proxy, with plain processes and sockets. ../boot starts it.
import { Api, PODS, SERVICES, SLICES } from './api.ts';
import { serveLogs } from './logs.ts';
import { registerNode } from './node.ts';
import { runPods } from './pods.ts';
import { forwardServices } from './services.ts';

const api = new Api();
const pods = api.follow(PODS);
runPods(api, pods);
forwardServices(api.follow(SERVICES), api.follow(SLICES));
serveLogs(pods);
await registerNode(api);
