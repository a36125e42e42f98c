/** What the pods of nodes and of sweeps share. It meets Kubernetes' "restricted" security standard. */
import { CONTAINER_USER } from './deployment.js';

export function labelsOf(name: string): Record<string, string> {
  return { 'app.kubernetes.io/name': 'consensus', 'app.kubernetes.io/instance': name };
}

export const POD_DEFAULTS = {
  automountServiceAccountToken: false,
  enableServiceLinks: false,
  securityContext: {
    runAsNonRoot: true,
    runAsUser: CONTAINER_USER,
    runAsGroup: CONTAINER_USER,
    // Volumes and Secrets belong to root, and this gives them to the user's group.
    fsGroup: CONTAINER_USER,
    fsGroupChangePolicy: 'OnRootMismatch',
    seccompProfile: { type: 'RuntimeDefault' },
  },
};

export function container(name: string, image: string, command: readonly string[]): object {
  return {
    name,
    image,
    // Kubernetes would always pull an image tagged `latest`, and so miss one that was loaded by hand.
    imagePullPolicy: 'IfNotPresent',
    // It expands $(NAME) in a command, and reads $$ as $.
    command: command.map((word) => word.replaceAll('$', () => '$$')),
    securityContext: {
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
    },
  };
}
