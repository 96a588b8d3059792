export interface ImageSources {
  spec: string | undefined;
  status: string | undefined;
  /** What already runs, in case the status was lost. */
  live: string | undefined;
  operator: string;
}

export interface ImageChoice {
  image: string;
  availableImage: string | undefined;
}

/** The operator's image is used only for a new resource, so that upgrading it restarts no node. */
export function chooseImage({ spec, status, live, operator }: ImageSources): ImageChoice {
  const image = spec ?? status ?? live ?? operator;
  return { image, availableImage: image === operator ? undefined : operator };
}
