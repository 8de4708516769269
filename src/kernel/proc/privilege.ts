export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

/** How to get a capability. Root lacks one only where a container or a service's settings took it away. */
export function capabilityRemedy(capability: string): string {
  return isRoot()
    ? `Root lacks CAP_${capability} here: add it to the container (--cap-add ${capability}) or the service.`
    : `Run as root, or give node the capability with setcap cap_${capability.toLowerCase()}+ep.`;
}
