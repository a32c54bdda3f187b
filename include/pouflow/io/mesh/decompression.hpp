#pragma once

#include <zlib.h>

#include <cstdint>
#include <span>
#include <string_view>

#include "pouflow/io/mesh/libraries.hpp"

#ifdef POUFLOW_HAS_LZ4
#include <lz4.h>
#endif
#ifdef POUFLOW_HAS_LZMA
#include <lzma.h>
#endif

namespace pouflow::detail::meshing {

/// For `MeshLibraries`, from zlib, liblz4 and liblzma.
inline bool decompress(std::string_view compressor, std::string_view packed,
                       std::span<char> block) {
  const auto* in = reinterpret_cast<const std::uint8_t*>(packed.data());
  auto* out = reinterpret_cast<std::uint8_t*>(block.data());
  if (compressor == "vtkZLibDataCompressor") {
    uLongf written = block.size();
    return ::uncompress(out, &written, in, packed.size()) == Z_OK && written == block.size();
  }
#ifdef POUFLOW_HAS_LZ4
  if (compressor == "vtkLZ4DataCompressor") {
    return ::LZ4_decompress_safe(packed.data(), block.data(), static_cast<int>(packed.size()),
                                 static_cast<int>(block.size())) == std::ssize(block);
  }
#endif
#ifdef POUFLOW_HAS_LZMA
  if (compressor == "vtkLZMADataCompressor") {
    std::uint64_t memory = 1 << 27;  // twice what the highest level of compression needs
    std::size_t taken = 0;
    std::size_t written = 0;
    return ::lzma_stream_buffer_decode(&memory, 0, nullptr, in, &taken, packed.size(), out,
                                       &written, block.size()) == LZMA_OK &&
           written == block.size();
  }
#endif
  refuse_compressor(compressor);
}

}  // namespace pouflow::detail::meshing
