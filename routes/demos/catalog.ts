import { chain } from "./chain.tsx";
import { concurrency } from "./concurrency.tsx";
import { crash } from "./crash.tsx";
import type { Demo } from "./demo.tsx";
import { errors } from "./errors.tsx";
import { races } from "./races.tsx";
import { resources } from "./resources.tsx";
import { retry } from "./retry.tsx";
import { shapes } from "./shapes.tsx";
import { signup } from "./signup.tsx";
import { swap } from "./swap.tsx";
import { ticker } from "./ticker.tsx";
import { timeTravel } from "./time_travel.tsx";
import { weather } from "./weather.tsx";
import { workflow } from "./workflow.tsx";

export const DEMOS: readonly Demo[] = [
  crash,
  workflow,
  shapes,
  errors,
  concurrency,
  retry,
  resources,
  swap,
  signup,
  ticker,
  chain,
  weather,
  timeTravel,
  races,
];

/** The demo that `path` is the page of, or is below. */
export const demoAt = (path: string): Demo | undefined =>
  DEMOS.find(({ id }) => `${path}/`.startsWith(`/demos/${id}/`));
