import type { NextConfig } from "next";

export default {
  // Keeps the names of classes and parameters, by which pointcuts select and secrets are masked.
  experimental: { serverMinification: false },
  // PGlite loads its WebAssembly from its own folder.
  serverExternalPackages: ["@electric-sql/pglite"],
} satisfies NextConfig;
