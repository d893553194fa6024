// A quarter-end as a core system would write it, with no cast and no option of the generator. It is compiled, not run.
import createClient from "openapi-fetch";
import type { components, paths } from "./api.js";

type Schemas = components["schemas"];

const REPEATABLE: Schemas["ErrorCode"][] = ["service_busy", "database_busy"];
const SERIOUS: Schemas["WarningCode"][] = ["thin_data", "ran_low"];

function refusal(problem: Schemas["Problem"] | undefined): Error {
  const faults = (problem?.errors ?? []).map((fault) => `${fault.field ?? fault.row}: ${fault.message.trim()}`);
  return new Error([REPEATABLE.some((code) => code === problem?.code), problem?.detail, ...faults].join(" "));
}

export async function close(baseUrl: string): Promise<number[]> {
  const api = createClient<paths, "application/json" | "application/problem+json">({ baseUrl });
  const dates = { occurrence_date: "2024-01-02", report_date: "2024-01-09" };
  const upload = await api.POST("/v1/snapshots", {
    body: {
      valuation_date: "2024-12-31",
      claims: [{ claim_id: "C1", ...dates, paid: 100, segment_region: "north" }],
      options: { date_order: "dmy" },
    },
  });
  const snapshot_id = upload.data?.id;
  if (!snapshot_id) throw refusal(upload.error);

  const job = await api.POST("/v1/fits", { body: { snapshot_id, method: "qed_runoff" } });
  if (!job.data) throw refusal(job.error);
  const fit_id = job.data.id;
  await api.GET("/v1/jobs/{job_id}", { params: { path: { job_id: fit_id }, query: { wait: 60 } } });
  const fit = await api.GET("/v1/fits/{fit_id}", { params: { path: { fit_id } } });
  if (!fit.data) throw refusal(fit.error);
  if (fit.data.warnings.some((warning) => SERIOUS.some((code) => code === warning.code))) return [];

  const reserves = await api.GET("/v1/fits/{fit_id}/reserves", { params: { path: { fit_id }, query: { by: "region" } } });
  if (!reserves.data) throw refusal(reserves.error);

  await api.POST("/v1/backtests", { body: { snapshot_id } });
  await api.POST("/v1/valuations", { body: { lines: [{ name: "motor", fit_id }] } });
  const curve = await api.POST("/v1/curves", {
    body: { curve_date: "2024-12-31", currency: "EUR", rate_unit: "percent", points: [{ term: 1, rate: 2.2 }] },
  });
  await api.POST("/v1/ifrs17/measurements", {
    body: { fit_id, curve_id: curve.data?.id, risk_adjustment: { method: "confidence_level", level: 0.75 } },
  });

  // @ts-expect-error: a fit needs its snapshot
  await api.POST("/v1/fits", { body: { method: "qed_runoff" } });
  // @ts-expect-error: the kind is "fit"
  await api.GET("/v1/jobs", { params: { query: { kind: "fits" } } });
  return reserves.data.rows.map((row) => row.reserve.mean);
}
