# A tag vX.Y.Z makes a draft release with the programs and the image, for x86-64 Linux.
# This workflow is linted, but has not been run on GitHub.
name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions:
  contents: write

jobs:
  release:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Build the image
        run: |
          echo "VERSION=${GITHUB_REF_NAME#v}" >>"$GITHUB_ENV"
          docker build -f deploy/Dockerfile -t "formicary:${GITHUB_REF_NAME#v}" .
      # They were linked on Debian 12, so they need glibc 2.36 or later.
      - name: Take the programs out of the image
        run: |
          folder=formicary-$VERSION-x86_64-linux
          mkdir dist "$folder"
          docker cp "$(docker create "formicary:$VERSION")":/bin/. "$folder"
          cp README.md CHANGELOG.md LICENSE-* "$folder"
          tar -czf "dist/$folder.tar.gz" "$folder"
      - name: Check the version, and run the demo
        run: |
          program=formicary-$VERSION-x86_64-linux/formicary
          test "$("$program" --version | cut -d ' ' -f 2)" = "$VERSION"
          "$program" run --agents 2
          docker run --rm "formicary:$VERSION" run
      - name: Draft the release
        shell: bash
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          docker save "formicary:$VERSION" | gzip >"dist/formicary-$VERSION-image.tar.gz"
          (cd dist && sha256sum -- *.tar.gz >SHA256SUMS)
          gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag \
            --title "Formicary $VERSION" --notes "CHANGELOG.md lists the changes."
