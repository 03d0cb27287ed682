# Publishes a tag such as v0.2.0. Both registries trust this workflow through OIDC, so it holds no
# token. They are separate jobs, so that one can be run again without the other.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: check
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    strategy:
      fail-fast: false
      matrix:
        registry: [jsr, npm]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci
      - run: node scripts/check-manifests.js "$GITHUB_REF_NAME"
      - if: matrix.registry == 'jsr'
        run: npx deno publish
      # npm's provenance needs the manifest to name the repository that it was built from.
      - if: matrix.registry == 'npm'
        run: |
          npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
          npm publish --access public
