// Times OpenCV's solvePnP on frames of four coplanar points.
//
//     pnp iterative|ippe < frames
//
// The input is four points "x y z" of the board, and then for each frame their
// four images "x y", in OpenCV's camera frame. The output is the CPU seconds
// for one frame and the RMS reprojection error of one coordinate.

#include <cmath>
#include <ctime>
#include <iostream>
#include <opencv2/calib3d.hpp>
#include <string>
#include <vector>

namespace {

constexpr int kPoints = 4;
constexpr double kLeastSeconds = 0.3;

struct Frame {
  std::vector<cv::Point2d> image = std::vector<cv::Point2d>(kPoints);
  cv::Vec3d rotation;
  cv::Vec3d translation;
};

std::vector<Frame> readFrames(std::istream &in) {
  std::vector<Frame> frames;
  for (;;) {
    Frame frame;
    for (auto &point : frame.image) {
      in >> point.x >> point.y;
    }
    if (!in) {
      return frames;
    }
    frames.push_back(frame);
  }
}

double cpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

}  // namespace

int main(int argc, char **argv) {
  const std::string name = argc == 2 ? argv[1] : "";
  if (name != "iterative" && name != "ippe") {
    std::cerr << "usage: pnp iterative|ippe < frames\n";
    return 2;
  }
  const int method = name == "ippe" ? cv::SOLVEPNP_IPPE : cv::SOLVEPNP_ITERATIVE;

  std::vector<cv::Point3d> board(kPoints);
  for (auto &point : board) {
    std::cin >> point.x >> point.y >> point.z;
  }
  std::vector<Frame> frames = readFrames(std::cin);
  if (frames.empty()) {
    std::cerr << "pnp: no frames on standard input\n";
    return 1;
  }

  cv::setNumThreads(0);
  const cv::Matx33d camera = cv::Matx33d::eye();
  const auto solveAll = [&] {
    for (auto &frame : frames) {
      cv::solvePnP(board, frame.image, camera, cv::noArray(), frame.rotation, frame.translation, false, method);
    }
  };
  solveAll();  // warms the caches
  const double start = cpuSeconds();
  double solved = 0;
  while (cpuSeconds() - start < kLeastSeconds) {
    solveAll();
    solved += static_cast<double>(frames.size());
  }
  const double seconds = (cpuSeconds() - start) / solved;

  double squares = 0;
  std::vector<cv::Point2d> projected;
  for (const auto &frame : frames) {
    cv::projectPoints(board, frame.rotation, frame.translation, camera, cv::noArray(), projected);
    squares += cv::norm(projected, frame.image, cv::NORM_L2SQR);
  }
  std::cout << seconds << ' ' << std::sqrt(squares / (2.0 * kPoints * static_cast<double>(frames.size()))) << '\n';
}
