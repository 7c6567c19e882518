// ViSP's edge tracker. Its arguments are its settings, its model, a camera, the first pose,
// three moving-edge settings or zeros, and then the pictures.

#include <visp3/io/vpImageIo.h>
#include <visp3/mbt/vpMbEdgeTracker.h>

#include <chrono>
#include <cstdio>

int main(int count, char **words) {
    auto number = [&](int k) { return std::atof(words[3 + k]); };
    vpMbEdgeTracker tracker;
    tracker.loadConfigFile(words[1], false);
    tracker.setCameraParameters(vpCameraParameters(number(0), number(1), number(2), number(3)));
    if (number(10) > 0) {
        vpMe edges = tracker.getMovingEdge();
        edges.setRange(number(10));
        edges.setSampleStep(number(11));
        edges.setThreshold(number(12));
        tracker.setMovingEdge(edges);
    }
    tracker.loadModel(words[2]);
    vpHomogeneousMatrix pose(number(4), number(5), number(6), number(7), number(8), number(9));
    vpImage<unsigned char> picture;
    for (int first = 16, k = first; k < count; k++) {
        vpImageIo::read(picture, words[k]);
        if (k == first) tracker.initFromPose(picture, pose);
        auto began = std::chrono::steady_clock::now();
        tracker.track(picture);
        std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
        vpPoseVector p(tracker.getPose());
        std::printf("\npose %.9g %.9g %.9g %.9g %.9g %.9g %g\n", p[0], p[1], p[2], p[3], p[4], p[5], took.count());
        std::fflush(stdout);
    }
}
